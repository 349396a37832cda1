# Two power zones and a gas network under one emission cap, planned for weather that the plan has not seen.
# The series are synthetic. The system is a small one of the kind in Brenner et al., with round costs.
format: 1
name: Power and gas under six weather years
units: {power: MW, currency: USD}
discount_rate: 0.07
data:
  - file: synthetic-power.csv # three-hour steps
  - file: synthetic-gas.csv # days
scenarios: {by: weather_year, train: [1, 2, 3], validation: [4, 5], test: [6]}
buses:
  - coast
  - inland
  - {name: gas_border, balance_hours: 24}
  - {name: gas_city, balance_hours: 24}
component_tables: [plants.csv]
components:
  coast_load: {type: demand, bus: coast, profile: load_coast, unserved_cost: 10000}
  inland_load: {type: demand, bus: inland, profile: load_inland, unserved_cost: 10000}
  heating: {type: demand, bus: gas_city, profile: gas_load, unserved_cost: 3000}
  natural_gas: {type: market, bus: gas_border, buy_price: 19, emissions: 0.18}
  low_carbon_gas: {type: market, bus: gas_border, buy_price: 68}
  pipeline: {type: line, from: gas_border, to: gas_city, one_way: true, capacity: 6000}
  new_pipeline:
    type: line
    from: gas_border
    to: gas_city
    one_way: true
    capacity: {options: [3000], capex: 200000, lifetime: 30}
  gas_store: {type: storage, bus: gas_city, seasonal: true, capacity: 150000, hours: 120, charge_efficiency: 0.97}
  tie: {type: line, from: inland, to: coast, capacity: {existing: 900, max: 4000, capex: 600000, lifetime: 30}}
  old_gas:
    type: converter
    input: gas_city
    outputs: {coast: 0.39}
    marginal_cost: 5
    min_load: 0.3
    capacity: {existing: 3000, max: 3000, unit_size: 250, fixed_cost: 21000, retire_cost: 5000}
    commitment: {start_cost: 9000}
  gas_with_capture:
    type: converter
    input: gas_city
    outputs: {coast: 0.48}
    marginal_cost: 6
    emissions: -0.162 # the gas is counted where it is bought, and this takes 90 % of that back
    capacity: {max: 2400, unit_size: 400, capex: 2400000, lifetime: 30, fixed_cost: 65000}
  battery:
    type: storage
    bus: coast
    charge_efficiency: 0.92
    discharge_efficiency: 0.92
    capacity: {max: 30000, capex: 129000, lifetime: 15}
    power: {max: 6000, capex: 156000, lifetime: 15}
formulations: [{type: unit_commitment, relaxed: true}]
metrics:
  power_demand:
    flows: [{component: coast_load, from: coast}, {component: inland_load, from: inland}]
limits:
  co2: {max: 3000000}
  renewable_used: {min: 0.4, share_of: power_demand}
capacity_limits:
  solar: {components: [solar_coast, solar_inland], max: 7000}
reducer: kmedoids
optimizer: {type: bo_aggregation, evaluations: 14, initial: 6, ranges: {periods: [5, 30], extreme_periods: [0, 4]}, compare: [baselines]}
solver: {mip_gap: 0.002}
