format: 1
name: A front from a search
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
stages: []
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
    escalation: 0.0
  wind:
    type: generator
    capacity:
      existing: 0.0
      min: 0.0
      max: 20.0
      capex: 1500000.0
      build_cost: 0.0
      capex_curve: []
      grant: 0.0
      lifetime: 20.0
      discount_rate: null
      fixed_cost: 0.0
      unit_size: 2.0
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
  store:
    type: storage
    bus: power
    capacity:
      existing: 0.0
      min: 0.0
      max: 40.0
      capex: 150000.0
      build_cost: 0.0
      capex_curve: []
      grant: 0.0
      lifetime: 10.0
      discount_rate: null
      fixed_cost: 0.0
      unit_size: null
      options: []
      retire_cost: null
      build_stages: null
      existing_stages: null
    hours: 6.0
    power: null
    charge_power: null
    discharge_power: null
    shared_power: false
    charge_availability: 1.0
    discharge_availability: 1.0
    charge_efficiency: 0.9
    discharge_efficiency: 1.0
    loss_per_hour: 0.0
    min_level: 0.0
    max_level: 1.0
    start: cyclic
    start_energy: null
    free_end: false
    min_energy: null
    max_energy: null
    inflow: 0.0
    spill_cost: 0.0
    marginal_cost: 0.0
    charge_cost: 0.0
    holding_cost: 0.0
    emissions: 0.0
    exclusive: false
    seasonal: false
    across_stages: false
component_tables: []
scenario_generator: null
reducer: null
repair: false
formulations:
- {type: economic_dispatch}
metrics: {}
prices: {}
objectives: [cost, co2]
limits: {}
capacity_limits: {}
baseline: {}
appraisal_years: null
optimizer: {type: nsga2, evaluations: 12, front_size: 3, population: 4}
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
