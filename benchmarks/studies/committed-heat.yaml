# A synthetic heat utility on Flensburg's measured load, with five components that switch on and off in every hour of a year.
format: 1
name: A year of district heat with unit commitment
units: {power: MW, currency: EUR, emissions: t}
discount_rate: 0.05
prices: {co2: 100}
formulations: [unit_commitment]
buses: [power, heat, gas, coal]
components:
  town: {type: demand, bus: heat, profile: heat_flensburg_mw}
  spot:
    type: market
    bus: power
    buy_price: {column: power_price_dk1_eur_mwh, scale: 3, plus: 15}
    buy_limit: 100
    sell_price: {column: power_price_dk1_eur_mwh, scale: 3}
    sell_limit: 250
  cooler: {type: market, bus: heat, sell_price: 0, sell_limit: 40}
  gas_grid: {type: market, bus: gas, buy_price: {column: gas_price_eur_mwh, scale: 2}, emissions: 0.2}
  coal_yard: {type: market, bus: coal, buy_price: 16, emissions: 0.34}
  coal_chp: {type: converter, input: coal, outputs: {power: 0.26, heat: 0.6}, capacity: 40, marginal_cost: 6, min_load: 0.4,
    ramp_up: 0.3, ramp_down: 0.3, commitment: {start_cost: 12000, min_up_hours: 24, min_down_hours: 12}}
  ccgt_1: {type: converter, input: gas, outputs: {power: 0.44, heat: 0.44}, capacity: 75, marginal_cost: 4, min_load: 0.5,
    commitment: {start_cost: 6000, min_up_hours: 6, min_down_hours: 4}}
  ccgt_2: {type: converter, input: gas, outputs: {power: 0.46, heat: 0.44}, capacity: 80, marginal_cost: 4, min_load: 0.45,
    commitment: {start_cost: 6000, min_up_hours: 4, min_down_hours: 4}}
  gas_boiler: {type: converter, input: gas, outputs: {heat: 0.92}, capacity: 200, marginal_cost: 1}
  electric_boiler: {type: converter, input: power, outputs: {heat: 0.99}, capacity: 30, marginal_cost: 0.5}
  heat_pump:
    type: heat_pump
    input: power
    bus: heat
    carnot_share: 0.6
    temperature: {column: temperature_c, scale: 0.6, plus: 4}
    supply_temperature: {column: temperature_c, scale: -1, plus: 88}
    capacity: {unit_size: 20, max: 120, capex: 900000, fixed_cost: 4000, grant: 0.4, lifetime: 25}
    marginal_cost: 2
    min_load: 0.3
    commitment: {start_cost: 200, min_up_hours: 2, min_down_hours: 1}
  engines: {type: converter, input: gas, outputs: {power: 0.47, heat: 0.45}, marginal_cost: 7, min_load: 0.5,
    capacity: {unit_size: 10, max: 60, capex: 950000, fixed_cost: 9000, grant: 0.4, lifetime: 25}, commitment: {start_cost: 150}}
  tank: {type: storage, bus: heat, capacity: {max: 6000, capex: 5000, lifetime: 30}, hours: 10, loss_per_hour: 0.0005,
    charge_efficiency: 0.99, discharge_efficiency: 0.99}
