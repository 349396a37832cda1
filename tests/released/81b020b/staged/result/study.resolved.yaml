format: 1
name: Stages, with plant that closes and a business case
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
scenarios: null
typical_days: null
steps: null
tariffs: {}
stages:
- name: early
  years: 2
  scale: {}
  limits: {}
  cost_weight: null
- name: late
  years: 3
  scale: {load: 1.2}
  limits:
    co2: {min: null, max: 9000.0, share_of: null}
  cost_weight: null
buses: [power]
components:
  town: {type: demand, bus: power, profile: load, unserved_cost: null}
  grid:
    type: market
    bus: power
    buy_price: price
    buy_limit: .inf
    sell_price: null
    sell_limit: .inf
    emissions: 0.4
    exclusive: false
    peak_charge: 0.0
    standing_charge: 0.0
    tiers: []
    tiers_per: month
    escalation: 0.02
  coal:
    type: generator
    capacity:
      existing: 5.0
      min: 0.0
      max: 5.0
      capex: 0.0
      build_cost: 0.0
      capex_curve: []
      grant: 0.0
      lifetime: null
      discount_rate: null
      fixed_cost: 90000.0
      unit_size: null
      options: []
      retire_cost: 20000.0
      build_stages: null
      existing_stages: null
    availability: 1.0
    marginal_cost: 45.0
    min_load: 0.0
    ramp_up: null
    ramp_down: null
    reserve: null
    commitment: null
    bus: power
    quadratic_cost: 0.0
    part_load: []
    emissions: 1.0
    renewable: false
    reverse: 0.0
  wind:
    type: generator
    capacity:
      existing: 0.0
      min: 0.0
      max: 20.0
      capex: [1500000.0, 1300000.0]
      build_cost: 0.0
      capex_curve: []
      grant: 0.1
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
    renewable: true
    reverse: 0.0
component_tables: []
scenario_generator: null
reducer: null
repair: false
formulations:
- {type: economic_dispatch}
metrics: {}
prices:
  co2: [10.0, 30.0]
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
