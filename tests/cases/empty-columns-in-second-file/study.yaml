# The weather file ends in empty, untitled columns, as a spreadsheet saves it. Sun only in the one hour that costs: cost 0.
# An empty column must not be taken for the key of a long table.
format: 1
units: {power: kW}
data: [series.csv, {file: weather.csv}]
buses: [power]
components:
  site: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: price}
  pv: {type: pv, bus: power, capacity: 1, irradiance: GHI, noct: 20}
