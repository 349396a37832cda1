# The meter gives 0.5 kWh in each of four quarters of an hour: 2 kWh at 5 is 10. The study slips, and calls its unit of power kWh.
# With the column left unconverted, the cost would be 2.5.
format: 1
units: {power: kWh}
data: [series.csv]
repeats_per_year: 1
buses: [power]
components:
  town: {type: demand, bus: power, profile: load (kWh)}
  grid: {type: market, bus: power, buy_price: 5}
