# A typical year whose months were picked in UTC, so the source year changes at 17:00 on each month's last day (UTC-7),
# as in the NSRDB files that ship with SAM. Its 8,760 rows are in order. Sun only from 12:00 to 13:00, the one hour that costs: cost 0.
# Sorted by year, it would be full of gaps.
format: 1
units: {power: kW}
data: [series.csv, {file: weather.csv.gz, typical_year: true}]
buses: [power]
components:
  site: {type: demand, bus: power, profile: load}
  grid: {type: market, bus: power, buy_price: price}
  pv: {type: pv, bus: power, capacity: 1, irradiance: GHI, noct: 20}
