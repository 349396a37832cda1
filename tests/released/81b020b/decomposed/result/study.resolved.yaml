format: 1
name: Weighted scenarios, by decomposition
units: {power: MW, currency: EUR, emissions: t}
discount_rate: 0.05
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
repeats_per_year: 365.0
scenarios:
  by: weather
  train: null
  validation: []
  test: []
  weights: {a: 1.0, b: 2.0, c: 1.0}
  values:
    fuel: {a: 40.0, b: 55.0, c: 90.0}
typical_days: null
steps: null
tariffs: {}
stages: []
buses: [power]
components:
  town: {type: demand, bus: power, profile: load, unserved_cost: 500.0}
  grid:
    type: market
    bus: power
    buy_price: price
    buy_limit: 5.0
    sell_price: null
    sell_limit: .inf
    emissions: 0.4
    exclusive: false
    peak_charge: 0.0
    standing_charge: 0.0
    tiers: []
    tiers_per: month
    escalation: 0.0
  engine:
    type: generator
    capacity:
      existing: 0.0
      min: 0.0
      max: 9.0
      capex: 600000.0
      build_cost: 0.0
      capex_curve: []
      grant: 0.0
      lifetime: 20.0
      discount_rate: null
      fixed_cost: 0.0
      unit_size: 1.5
      options: []
      retire_cost: null
      build_stages: null
      existing_stages: null
    availability: 1.0
    marginal_cost: fuel
    min_load: 0.0
    ramp_up: null
    ramp_down: null
    reserve: null
    commitment: null
    bus: power
    quadratic_cost: 0.0
    part_load: []
    emissions: 0.0
    renewable: false
    reverse: 0.0
  wind:
    type: generator
    capacity:
      existing: 0.0
      min: 0.0
      max: 20.0
      capex: 1800000.0
      build_cost: 0.0
      capex_curve: []
      grant: 0.0
      lifetime: 20.0
      discount_rate: null
      fixed_cost: 0.0
      unit_size: null
      options: []
      retire_cost: null
      build_stages: null
      existing_stages: null
    availability: wind
    marginal_cost: 0.0
    min_load: 0.0
    ramp_up: null
    ramp_down: null
    reserve: null
    commitment: null
    bus: power
    quadratic_cost: 0.0
    part_load: []
    emissions: 0.0
    renewable: false
    reverse: 0.0
component_tables: []
scenario_generator: null
reducer: null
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
optimizer: {type: benders, gap: 1e-06, rounds: 300, compare: null}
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
