format: 1
name: A repeated week with monthly charges
data: [synthetic.csv]
repeats_per_year: 52.142857142857146
reporters: []
buses: [power]
components:
  town: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: price, emissions: 0.4, peak_charge: 1000, standing_charge: 200}
