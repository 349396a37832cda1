# Twelve rows of 730 h whose times give only the order, so they are twelve months. Row 7 (July) has 2 MW. Tariff 10 in July, else
# 1: 11 x 730 + 14600 = 22630. Peaks 78 + 7 = 85. 22715.
format: 1
data: [series.csv]
steps: {hours: length}
tariffs: {p: {default: 1, rates: [{value: 10, months: [7]}]}}
buses: [power]
components:
  site: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: p, peak_charge: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]}
