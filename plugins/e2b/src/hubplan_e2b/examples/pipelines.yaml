# The paper's main comparison, its Figure 4:
#   hubplan compare study.yaml --pipelines pipelines.yaml --seeds 2 --out race
# No grid is finer than 8 x 8 cells but the last. None draws anything at random, which a second seed shows.
e1: {optimizer: {type: e1, cells: 8}}
e2a: {optimizer: {type: e2a, resolution: 0.125}}
e2b: {optimizer: {type: e2b, resolution: 0.125, splits: 7}}
e2b as printed: {optimizer: {type: e2b, resolution: 0.000001, splits: 7}}
