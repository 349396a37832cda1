# The paper's main comparison, its Figure 7a and Table I:
#   hubplan compare study.yaml --pipelines pipelines.yaml --out race
# The searches have the study's budget and ranges, and begin with the same settings. They steer by the validation
# years, so read the verdict on the test years.
beta 10: {optimizer.beta: 10, optimizer.compare: []}
beta 2: {optimizer.beta: 2, optimizer.compare: []}
# The control spreads all its settings as the others spread their first.
no steering: {optimizer.initial: 2000, optimizer.compare: []}
# The paper's baselines have equal weights and the most days of the ranges.
baseline 1: {optimizer: exact, reducer: {type: kmedoids, periods: 30}}
baseline 2: {optimizer: exact, reducer: {type: kmedoids, periods: 30, extreme_periods: 4}}
