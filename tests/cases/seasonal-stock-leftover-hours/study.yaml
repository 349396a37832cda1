# 5 days at 10, 5.5 at 50, 1 MW. A stock of 100 MWh is used in the dear days: 1,200 + 32 x 50 = 2,800; co2 30.
format: 1
data: [series.csv]
buses: [power]
components:
  site: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: price}
  stock: {type: storage, bus: power, capacity: 100, charge_power: 0, start: 1, free_end: true, seasonal: true, emissions: 0.3}
reducer: {type: kmedoids, periods: 2}
