# Winter (100 days) has 3 MW for one hour, else 1; summer (265 days) 1. Only the new engine serves: 3 MW at 20k a year after
# the grant, plus 1k fixed. The peak hour's price is 50 + 21k/100. The named baseline is a 3 MW diesel: 30k, 8,000 a MWh.
format: 1
data: [series.csv]
typical_days: {by: season, days: {winter: 100, summer: 265}}
baseline: {diesel: 3}
buses: [power]
components:
  site: {type: demand, bus: power, profile: load}
  engine: {type: generator, bus: power, marginal_cost: 50, capacity: {capex: 400000, grant: 0.5, lifetime: 10, fixed_cost: 1000}}
  diesel: {type: generator, bus: power, marginal_cost: 8000, capacity: {capex: 10000, lifetime: 10}}
