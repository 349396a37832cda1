# The paper's Figure 11, with the rivals that it lacks:
#   hubplan compare study.yaml --pipelines pipelines.yaml --out race
# All searches have the same budget. For their curves, add:  --evaluations 100 --evaluations 300 --evaluations 1000
seagull: {optimizer: {type: seagull, evaluations: 1000, gap: false}}
seagull without attacks: {optimizer: {type: seagull, evaluations: 1000, gap: false, attacks: 0}}
seagull as printed: {optimizer: {type: seagull, evaluations: 1000, gap: false, variant: paper}}
ga: {optimizer: {type: ga, evaluations: 1000}}
# The controls: a search that learns nothing, and the proved optimum.
sobol: {optimizer: {type: sobol, evaluations: 1000}}
exact: {optimizer: exact}
