format: 1
name: Stages, with plant that closes and a business case
discount_rate: 0.05
data: [synthetic.csv]
repeats_per_year: 365
stages: [{name: early, years: 2}, {name: late, years: 3, scale: {load: 1.2}, limits: {co2: {max: 9000}}}]
prices: {co2: [10, 30]}
reporters: []
buses: [power]
components:
  town: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: price, emissions: 0.4, escalation: 0.02}
  coal: {type: generator, bus: power, marginal_cost: 45, emissions: 1, capacity: {existing: 5, max: 5, fixed_cost: 90000, retire_cost: 20000}}
  wind: {type: generator, bus: power, availability: wind, renewable: true, capacity: {max: 20, capex: [1500000, 1300000], lifetime: 20, grant: 0.1}}
