# A life that is no multiple of the stages. 1 MW is needed in the first of two 10-year stages only. Rate 0.
# `good` costs 900 and lasts 20 years; `poor` costs 1500 and lasts 19. By the rule of stages, poor pays 10/19 of 1500 and
# then vanishes, although good is better in every way. The result must say so.
format: 1
data: [series.csv]
repeats_per_year: 1
stages: [{name: a, years: 10}, {name: b, years: 10, scale: {load: 0}}]
buses: [power]
components:
  town: {type: demand, bus: power, profile: load}
  good: {type: generator, bus: power, capacity: {capex: 900, lifetime: 20}}
  poor: {type: generator, bus: power, capacity: {capex: 1500, lifetime: 19}}
