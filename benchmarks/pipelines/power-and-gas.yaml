# Table I of Brenner et al. Only the paper's settings are tuned, and the baselines have the most days of the ranges.
tuned:
  optimizer: &tuner
    type: bo_aggregation
    evaluations: 14
    initial: 6
    margin: 0
    ranges: {periods: [3, 10], extreme_periods: [0, 2], scarce_periods: [0, 0]}
no steering: {optimizer: {<<: *tuner, initial: 2000}}
baseline 1: {reducer: {type: kmedoids, periods: 10}}
baseline 2: {reducer: {type: kmedoids, periods: 10, extreme_periods: 2}}
