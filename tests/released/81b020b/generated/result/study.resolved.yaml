format: 1
name: A trained generator
units: {power: MW, currency: EUR, emissions: t}
discount_rate: 0.0
data:
- file: ../synthetic.csv
  reader: null
  timezone: null
  from: null
  to: null
  step_hours: null
  fill: null
  duplicates: null
  labels: null
  day_first: null
  decimal: null
  encoding: null
  sheet: null
  time: null
  rename: {}
  units: {}
  cumulative: []
  typical_year: false
  convert: false
repeats_per_year: 1.0
scenarios: null
typical_days: null
steps: null
tariffs: {}
stages: []
buses: [power]
components:
  town: {type: demand, bus: power, profile: load, unserved_cost: null}
  grid:
    type: market
    bus: power
    buy_price: 10.0
    buy_limit: .inf
    sell_price: null
    sell_limit: .inf
    emissions: 0.0
    exclusive: false
    peak_charge: 0.0
    standing_charge: 0.0
    tiers: []
    tiers_per: month
    escalation: 0.0
component_tables: []
scenario_generator: {type: bgan, count: 1, steps: 2, model: null, generators: 1}
reducer:
  type: kmedoids
  periods: 2
  period_hours: 24.0
  weights: {}
  extreme_periods: 0
  extremes: []
  scarce_periods: 0
repair: false
formulations:
- {type: economic_dispatch}
metrics: {}
prices: {}
objectives: [cost]
limits: {}
capacity_limits: {}
baseline: {}
appraisal_years: null
optimizer: {type: exact}
reporters: []
solver:
  name: highs
  methods: null
  mip_gap: 0.0001
  time_limit: null
  prove_order: null
  curve_tolerance: 0.001
  options: {}
seed: 0
