# The paper's main comparison, its Figures 6 and 7:
#   hubplan compare study.yaml --pipelines pipelines.yaml --out race
# All have the same budget, and begin with the same ten designs. Checking each front on the full season takes
# most of the time, so add --workers where you can.
ambo: {optimizer: {type: ambo, evaluations: 30}}
ambo as printed: {optimizer: {type: ambo, evaluations: 30, variant: paper}}
as printed (smoothness 2.5): {optimizer: {type: ambo, evaluations: 30, variant: paper, smoothness: 2.5}}
nehvi: {optimizer: {type: nehvi, evaluations: 30}}
parego: {optimizer: {type: parego, evaluations: 30}}
nsga2: {optimizer: {type: nsga2, evaluations: 30, population: 12, initial: 10}}
# The control spreads all its designs as the others spread their first.
no learning: {optimizer: {type: ambo, evaluations: 30, initial: 2000}}
