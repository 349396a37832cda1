# Heat that is sent in a step that counts once arrives in one that counts a hundred times.
format: 1
data: [series.csv]
steps: {weight: count}
buses: [power, heat]
components:
  town: {type: demand, bus: heat, profile: load}
  pipes: {type: heat_network, from: power, to: heat, delay_hours: 6}
  grid: {type: market, bus: power, buy_price: 10}
