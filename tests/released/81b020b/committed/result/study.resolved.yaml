format: 1
name: Commitment, with a rule and a tariff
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
repeats_per_year: 365.0
scenarios: null
typical_days: null
steps: null
tariffs:
  fuel:
    default: 25.0
    rates:
    - value: 18.0
      hours: [21.0, 6.0]
      months: []
      weekdays: []
      seasons: []
stages: []
buses: [power, heat, gas]
components:
  town: {type: demand, bus: power, profile: load, unserved_cost: null}
  halls:
    type: demand
    bus: heat
    profile: {column: wind, scale: 4.0, plus: 2.0}
    unserved_cost: null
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
  gas_grid:
    type: market
    bus: gas
    buy_price: fuel
    buy_limit: .inf
    sell_price: null
    sell_limit: .inf
    emissions: 0.2
    exclusive: false
    peak_charge: 0.0
    standing_charge: 0.0
    tiers: []
    tiers_per: month
    escalation: 0.0
  boiler:
    type: converter
    capacity: 8.0
    availability: 1.0
    marginal_cost: 0.0
    min_load: 0.0
    ramp_up: null
    ramp_down: null
    reserve: null
    commitment: null
    input: gas
    outputs: {heat: 0.9}
    also_draws: {}
    rated_on: null
    emissions: 0.0
    capture: 0.0
    capture_cost: 0.0
    part_load: []
    chp_heat: null
    reverse: 0.0
  tank: {type: storage, bus: heat, capacity: 6.0, hours: 3.0, power: null, charge_power: null, discharge_power: null, 
      shared_power: false, charge_availability: 1.0, discharge_availability: 1.0, charge_efficiency: 1.0, 
      discharge_efficiency: 1.0, loss_per_hour: 0.01, min_level: 0.0, max_level: 1.0, start: cyclic, start_energy: null, 
      free_end: false, min_energy: null, max_energy: null, inflow: 0.0, spill_cost: 0.0, marginal_cost: 0.0, charge_cost: 
      0.0, holding_cost: 0.0, emissions: 0.0, exclusive: false, seasonal: false, across_stages: false}
  engine:
    type: converter
    capacity: 5.0
    availability: 1.0
    marginal_cost: 0.0
    min_load: 0.5
    ramp_up: null
    ramp_down: null
    reserve: null
    commitment:
      start_cost: 30.0
      stop_cost: 5.0
      cold_starts: []
      start_fuel: 0.0
      running_cost: 8.0
      running_emissions: 0.0
      min_up_hours: 6.0
      min_down_hours: 0.0
      start_limit: 1.0
      stop_limit: 1.0
      start_floor: 0.0
      stop_floor: 0.0
      must_run: false
      relaxed: false
      initial: {on: false, units: null, hours: .inf, load: null}
    input: gas
    outputs: {power: 0.4, heat: 0.3}
    also_draws: {}
    rated_on: null
    emissions: 0.0
    capture: 0.0
    capture_cost: 0.0
    part_load: []
    chp_heat: null
    reverse: 0.0
component_tables: []
scenario_generator: null
reducer: null
repair: false
formulations:
- {type: unit_commitment, relaxed: false}
- type: constraints
  rules:
    connection:
      flows:
      - {component: grid, into: power, from: null, series: null, factor: 1.0}
      capacities: {}
      per: step
      months: []
      min: null
      max: 5.0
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
  mip_gap: 0.0
  time_limit: null
  prove_order: null
  curve_tolerance: 0.001
  options: {}
seed: 0
