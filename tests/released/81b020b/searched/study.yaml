format: 1
name: A front from a search
discount_rate: 0.05
data: [synthetic.csv]
repeats_per_year: 365
objectives: [cost, co2]
optimizer: {type: nsga2, evaluations: 12, population: 4, front_size: 3}
reporters: []
buses: [power]
components:
  town: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: price, emissions: 0.4}
  wind: {type: generator, bus: power, availability: wind, capacity: {max: 20, unit_size: 2, capex: 1500000, lifetime: 20}}
  store: {type: storage, bus: power, hours: 6, charge_efficiency: 0.9, capacity: {max: 40, capex: 150000, lifetime: 10}}
