# Six hours of 2 MW at 5 cost 60. Line 4 says 2032 for 2030.
# With two years filled in around that one row, the cost would be 175,230. So it is refused.
format: 1
data: [{file: series.csv, fill: linear}]
repeats_per_year: 1
buses: [power]
components:
  town: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: 5}
