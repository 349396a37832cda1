# A synthetic village, heated by power, that sizes its PV on Bedford's weather. races.py adds the data.
discount_rate: 0.05
scenarios: {by: year, test: [2015, 2016, 2017, 2018, 2019, 2020, 2021, 2022]}
buses: [power]
components:
  homes: {type: weather_demand, bus: power, temperature: temperature_c, base: 1, heating: 0.1}
  pv: {type: generator, bus: power, availability: {column: ghi_w_m2, scale: 0.0008}, capacity: {max: 20, capex: 800000, lifetime: 25}}
  grid: {type: market, bus: power, buy_price: 200}
reducer: {type: segments, steps: 200}
