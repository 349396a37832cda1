# How can one month of a district's heat be run: cheaply, cleanly, or with the most heat from CHP?
# The plant follows the first case of Zittel et al. in its shares of capacity. The series are synthetic,
# and the prices and efficiencies are round figures for illustration.
format: 1
name: District heating, one month
units: {power: MW, currency: EUR}
data:
  - file: synthetic.csv
buses: [heat, power, gas, biomass, biogas]
components:
  district: {type: demand, bus: heat, profile: heat_load}
  exchange: {type: market, bus: power, sell_price: power_price}
  gas_grid: {type: market, bus: gas, buy_price: 42}
  wood: {type: market, bus: biomass, buy_price: 52}
  digester: {type: market, bus: biogas, buy_price: 65}
  neighbour: {type: market, bus: heat, buy_price: 60, buy_limit: 10, emissions: 0.1}
  gas_boiler:
    type: converter
    input: gas
    outputs: {heat: 0.92}
    capacity: 150
    emissions: 0.2
  biomass_chp:
    type: converter
    input: biomass
    outputs: {heat: 0.68, power: 0.19}
    capacity: 31
    emissions: 0.03
    min_load: 0.4
    commitment: {start_cost: 400, start_fuel: 8, min_up_hours: 12, min_down_hours: 8}
  gas_chp:
    type: converter
    input: gas
    outputs: {heat: 0.47, power: 0.37}
    capacity: 2.4
    emissions: 0.2
    marginal_cost: 8
    min_load: 0.5
    commitment: {start_cost: 15}
  biogas_chp:
    type: converter
    input: biogas
    outputs: {heat: 0.45, power: 0.38}
    capacity: 0.4
    min_load: 0.5
    commitment: {start_cost: 3}
  tank: {type: storage, bus: heat, capacity: 60, hours: 4, loss_per_hour: 0.001, start: 0}
formulations: [unit_commitment]
objectives: [cost, co2, chp_heat]
optimizer: e2b
solver: {mip_gap: 0.001, time_limit: 60}
