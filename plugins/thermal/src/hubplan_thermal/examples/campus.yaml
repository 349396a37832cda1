# Should a campus add solar panels, a battery, a heat pump and a heat store? All data and costs are synthetic.
format: 1
name: Campus energy plan (synthetic data)
units: {power: kW, currency: EUR, emissions: kg}
discount_rate: 0.05
appraisal_years: 20
data:
  - file: synthetic.csv
buses: [power, heat, gas]
components:
  buildings: {type: demand, bus: power, profile: power_load}
  radiators: {type: demand, bus: heat, profile: heat_load}
  grid:
    type: market
    bus: power
    buy_price: {column: spot_price, plus: 0.06}  # the spot price and the fees
    peak_charge: 9  # on each month's highest kW
    standing_charge: 12000
    escalation: 0.01
    sell_price: 0.02
    sell_limit: 1500
    emissions: 0.25
  gas supply: {type: market, bus: gas, buy_price: 0.042, escalation: 0.02, emissions: 0.2}
  boilers: {type: converter, input: gas, outputs: {heat: 0.9}, capacity: 7000}
  solar panels:
    type: pv
    bus: power
    irradiance: irradiance
    temperature: temperature
    losses: 0  # the synthetic irradiance is net of them. With measured weather, 0.17 is usual
    capacity: {existing: 300, capex: 850, fixed_cost: 12, lifetime: 25}
  solar collectors:
    type: solar_thermal
    bus: heat
    irradiance: irradiance
    temperature: temperature
    capacity: {capex: 450, fixed_cost: 5, lifetime: 25}
  battery:
    type: storage
    bus: power
    hours: 2
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    capacity: {max: 6000, capex: 280, lifetime: 15}
  heat pump:
    type: heat_pump
    input: power
    bus: heat
    temperature: temperature
    capacity: {max: 5000, capex: 900, grant: 0.3, fixed_cost: 10, lifetime: 20}
  heat store:
    type: storage
    bus: heat
    hours: 6
    loss_per_hour: 0.002
    capacity: {max: 20000, capex: 20, lifetime: 30}
prices: {co2: 0.06}  # 60 EUR a tonne
limits:
  capital: {max: 8e6}
capacity_limits:
  roof: {components: {solar panels: 5, solar collectors: 2.5}, max: 22000}  # m² for each kW
reducer: {type: kmedoids, periods: 16, extreme_periods: 1}
objectives: [cost, co2]
optimizer: {type: e2b, splits: 4}
