# Four hours take 6 MWh at 10. As Excel's days, they would take 24 times that.
format: 1
data: [{file: series.csv, time: Stunde}]
buses: [power]
components:
  site: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: 10}
