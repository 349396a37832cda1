# With a price on unmet demand, the least-CO2 plan serves nobody. Load 5 for 2 h. Coal 10 (1 t), gas 30 (0.4 t), unserved 10000.
# The front goes on beyond (300, 4 t) by shedding load, and must say so. The last plan is checked here.
format: 1
data: [series.csv]
objectives: [cost, co2]
optimizer: e2b
buses: [power]
components:
  town: {type: demand, bus: power, profile: load, unserved_cost: 10000}
  coal: {type: generator, bus: power, capacity: 10, marginal_cost: 10, emissions: 1}
  gas: {type: generator, bus: power, capacity: 10, marginal_cost: 30, emissions: 0.4}
