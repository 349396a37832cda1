format: 1
name: Typical days, checked on the full data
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
repeats_per_year: 73.0
scenarios:
  by: weather
  train: null
  validation: []
  test: [b]
  weights: {}
  values: {}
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
    buy_price: price
    buy_limit: 4.0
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
      max: 10.0
      capex: 0.0
      build_cost: 0.0
      capex_curve: []
      grant: 0.0
      lifetime: null
      discount_rate: null
      fixed_cost: 40000.0
      unit_size: null
      options: []
      retire_cost: null
      build_stages: null
      existing_stages: null
    availability: 1.0
    marginal_cost: 95.0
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
      capex: 0.0
      build_cost: 0.0
      capex_curve: []
      grant: 0.0
      lifetime: null
      discount_rate: null
      fixed_cost: 200000.0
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
  store: {type: storage, bus: power, capacity: 6.0, hours: 12.0, power: null, charge_power: null, discharge_power: null, 
      shared_power: false, charge_availability: 1.0, discharge_availability: 1.0, charge_efficiency: 0.9, 
      discharge_efficiency: 1.0, loss_per_hour: 0.0, min_level: 0.0, max_level: 1.0, start: cyclic, start_energy: null, 
      free_end: false, min_energy: null, max_energy: null, inflow: 0.0, spill_cost: 0.0, marginal_cost: 0.0, charge_cost: 
      0.0, holding_cost: 0.0, emissions: 0.0, exclusive: false, seasonal: true, across_stages: false}
component_tables: []
scenario_generator: null
reducer:
  type: kmedoids
  periods: 2
  period_hours: 24.0
  weights: {}
  extreme_periods: 0
  extremes: []
  scarce_periods: 0
repair: true
formulations:
- {type: economic_dispatch}
metrics: {}
prices: {}
objectives: [cost]
limits: {}
capacity_limits: {}
baseline: false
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
