# Winter has 5 MW from 00:00 to 02:00, else 1, which is sent from 22:30. A day costs 42, and 62 more in winter: 12,480 + 10,290 +
# 120 x (5 x 120 + 245) / 365. The workbook has 3,840 and 5,880 MWh, at peaks of 5 and 1.
format: 1
data: [series.csv]
buses: [power, heat]
components:
  town: {type: demand, bus: heat, profile: load}
  pipes: {type: heat_network, from: power, to: heat, delay_hours: 1.5}
  grid: {type: market, bus: power, buy_price: tou, peak_charge: 10}
tariffs:
  tou: {default: 1, rates: [{value: 10, hours: [22, 24]}]}
typical_days: {by: season, days: {winter: 120, summer: 245}}
reporters: [xlsx]
