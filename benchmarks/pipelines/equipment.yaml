# Figure 10 of Yang et al.: the front of each set of heat sources.
all four: {}
boiler and tank: {components.heat_pump.capacity: 0, components.storage_heater.capacity: 0}
heat pump and storage heater: {components.electric_boiler.capacity: 0, components.tank.capacity: 0}
boiler: {components.tank.capacity: 0, components.heat_pump.capacity: 0, components.storage_heater.capacity: 0}
tank: {components.electric_boiler.capacity: 0, components.heat_pump.capacity: 0, components.storage_heater.capacity: 0}
