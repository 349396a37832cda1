# NSRDB and SAM weather files stamp each hour at its middle: the row 12:30 is the hour from 12:00 to 13:00.
# The sun shines only in that hour, and only that hour's power costs anything (1 kWh at 1). PV covers it: cost 0.
# Reading 12:30 as the start of a step would give 0.5.
format: 1
units: {power: kW}
data: [series.csv, {file: weather.csv.gz, typical_year: true}]
buses: [power]
components:
  site: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: price}
  pv: {type: pv, bus: power, capacity: 1, irradiance: GHI, noct: 20}
