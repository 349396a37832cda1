# In a cold region the CHP plants must follow the heat load, and so crowd out the wind. Which other heat sources
# let more of it in, and at what cost? This is the first of five cases in Yang et al.; the others have fewer sources.
#
# The series are synthetic. The heat sources' costs and the CHPs' slopes are the paper's Table I. It gives no unit
# sizes, so those are our own, and its quadratic terms are divided by 100 to suit them.
format: 1
name: Cold region, all four heat sources
units: {power: MW, currency: USD}
discount_rate: 0.05
data:
  - file: synthetic.csv
repeats_per_year: 1 # the heating season is all that these sources run in
buses: [power, plant_heat, heat]
components:
  town: {type: demand, bus: power, profile: power_load, unserved_cost: 2000}
  radiators: {type: demand, bus: heat, profile: heat_load, unserved_cost: 1000}
  wind: {type: generator, bus: power, capacity: 420, availability: wind, renewable: true}
  pv: {type: generator, bus: power, capacity: 150, availability: sun, renewable: true}
  chp_1: &chp
    type: extraction_chp
    power_bus: power
    heat_bus: plant_heat
    capacity: 300
    condensing_min: 0.35
    ramp_up: 0.3
    ramp_down: 0.3
    emissions: 0.34
    min_power_loss: 0.045
    power_to_heat: 0.75
    power_loss: 0.15
    idle_cost: 14.62
    marginal_cost: 32.74
    heat_cost: 22.56
    quadratic_cost: 0.0103
    heat_quadratic_cost: 0.0058
    cross_cost: 0.0015
  chp_2:
    <<: *chp
    min_power_loss: 0.03
    power_to_heat: 0.72
    power_loss: 0.2
    idle_cost: 18.82
    marginal_cost: 38.8
    heat_cost: 24.1
    quadratic_cost: 0.0109
    heat_quadratic_cost: 0.0061
    cross_cost: 0.0016
  condensing:
    type: generator
    bus: power
    capacity: 200
    min_load: 0.15
    ramp_up: 0.4
    ramp_down: 0.4
    marginal_cost: 35.64
    quadratic_cost: 0.0244
    emissions: 0.85
  network: {type: heat_network, from: plant_heat, to: heat, loss: 0.04, inertia: 120, delay_hours: 1}
  electric_boiler:
    type: converter
    input: power
    outputs: {plant_heat: 0.95}
    rated_on: power
    capacity: {max: 200, capex: 300000, lifetime: 25, fixed_cost: 6000}
  tank:
    type: tank
    bus: plant_heat
    hours: 6
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    pump_bus: power
    pump_power: 0.01
    capacity: {max: 600, capex: 100000, lifetime: 25, fixed_cost: 2000}
  heat_pump:
    type: converter
    input: power
    outputs: {plant_heat: 4}
    rated_on: power
    capacity: {max: 60, capex: 3000000, lifetime: 15, fixed_cost: 60000}
  storage_heater:
    type: storage_heater
    input: power
    bus: heat
    hours: 6
    charge_efficiency: 0.95
    loss_per_hour: 0.01
    pump_power: 0.005
    capacity: {max: 900, capex: 50000, lifetime: 15, fixed_cost: 1000}
reducer: monthly_medoids
objectives: [cost, renewable_used]
optimizer: ambo
