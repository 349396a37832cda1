# Line expansion under DC flow. `main` alone would carry the 50 MW for 1000. In the linear form, the dear parallel line
# ties the angles at a capacity of 0, so nothing flows: 100 MWh at 100. The plan must say so.
format: 1
data: [series.csv]
repeats_per_year: 1
buses: [a, b]
components:
  town: {type: demand, bus: b, profile: load}
  cheap: {type: market, bus: a, buy_price: 10}
  dear: {type: market, bus: b, buy_price: 100}
  main: {type: line, from: a, to: b, capacity: 100, reactance: 1}
  new: {type: line, from: a, to: b, reactance: 1, capacity: {max: 100, capex: 1000, lifetime: 1}}
