# Import and export in the same step. One meter, 10 MW each way, feed-in 8, price 20 then 5. Load 1, nothing else on site.
# Without `exclusive` it buys 10 and sells 9 in the second step: 20 + 50 - 72 = -2. The plan must say so.
format: 1
data: [series.csv]
buses: [power]
components:
  town: {type: demand, bus: power, profile: 1}
  grid: {type: market, bus: power, buy_price: price, buy_limit: 10, sell_price: 8, sell_limit: 10, emissions: 0.4}
