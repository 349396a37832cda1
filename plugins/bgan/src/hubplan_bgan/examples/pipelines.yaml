# The paper's main comparison, its section 4.1:
#   hubplan compare study.yaml --pipelines pipelines.yaml --out race
# Each makes equally many years. The page shows how like the held-out years they are, and what their plans cost there.
bgan: {scenario_generator: {type: bgan, count: 12}}
gan: {scenario_generator: {type: gan, count: 12}}
copula: {scenario_generator: {type: copula, count: 12}}
# The controls: real days in a new order, and the real years as they are.
bootstrap: {scenario_generator: {type: bootstrap, count: 12}}
no generator: {scenario_generator: null}
