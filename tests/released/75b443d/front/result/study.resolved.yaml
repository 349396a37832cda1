format: 1
name: A staged front
units: {power: MW, currency: EUR, emissions: t}
discount_rate: 0.0
data:
- {file: ../synthetic.csv, timezone: null, from: null, to: null, step_hours: null, 
    fill: null, duplicates: null, labels: null, day_first: null, decimal: null, encoding: null, sheet: null}
repeats_per_year: 1.0
scenarios:
  by: weather
  train: null
  validation: []
  test: ['1']
typical_days: null
tariffs: {}
stages:
- name: early
  years: 1
  scale: {}
  limits: {}
- name: late
  years: 1
  scale: {load: 1.5}
  limits: {}
buses: [power]
components:
  town: {type: demand, bus: power, profile: load, unserved_cost: null}
  grid: {type: market, bus: power, buy_price: 10.0, buy_limit: .inf, sell_price: null, sell_limit: .inf, emissions: 1.0}
  wind:
    type: generator
    capacity:
      existing: 0.0
      min: 0.0
      max: 12.0
      capex: 0.0
      lifetime: null
      fixed_cost: 300.0
      unit_size: null
      options: []
      retire_cost: null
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
  store: {type: storage, bus: power, capacity: 4.0, hours: 6.0, power: null, charge_efficiency: 1.0, 
      discharge_efficiency: 1.0, loss_per_hour: 0.0, min_level: 0.0, max_level: 1.0, start: cyclic, marginal_cost: 0.0, 
      exclusive: false, seasonal: false}
component_tables: []
scenario_generator: null
reducer:
  type: kmedoids
  periods: 1
  period_hours: 24.0
  weights: {}
  extreme_periods: 0
  extremes: []
  scarce_periods: 0
formulations:
- {type: economic_dispatch}
metrics: {}
objectives: [cost, co2]
limits: {}
capacity_limits: {}
optimizer:
  type: e1
  ranges: {}
  refine: null
  max_cost: .inf
  max_extra_cost: .inf
  cells: 2
reporters: []
solver:
  name: highs
  mip_gap: 0.0001
  time_limit: null
  prove_order: null
  curve_tolerance: 0.001
  options: {}
seed: 0
