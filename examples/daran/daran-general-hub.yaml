# The elements of Table 1 of Pazouki, Haghifam and Olamaei, who give no figures for this hub.
# What it shares with Daran keeps Daran's figures; the rest is synthetic.
flownet: 1
name: A general hub with hydrogen and vehicles
units: {currency: Mu}
series:
  price: {file: ../../data/daran.csv}
  power: {file: ../../data/daran.csv}
  heat: {file: ../../data/daran.csv}
  cooling: {file: ../../data/daran.csv}
  hydrogen: {file: ../../data/daran.csv}
  parked: {file: ../../data/daran.csv}
  driving: {file: ../../data/daran.csv}
  irradiance: {file: ../../data/weather.csv}
  wind_speed: {file: ../../data/weather.csv}
hubs:
  town:
    devices:
      grid: {type: grid, buy_price: price, sell_price: price, max_buy: 1500}
      transformer: {type: transformer, efficiency: 0.9, max_input: 1500}
      gas: {type: market, carrier: gas, buy_price: 5, max_buy: 1000}
      boiler: {type: boiler, efficiency: 0.9, max_input: 800}
      # The CHP's heat is hot enough for the chiller, so it is a carrier of its own.
      chp: {type: converter, input: gas, outputs: {electricity: 0.45, steam: 0.4}, max_input: 800}
      exchanger: {type: heat_exchanger, input: steam, efficiency: 0.95}
      chiller: {type: absorption_chiller, input: steam, cop: 0.7, max_output: 200}
      hydro: {type: renewable, profile: 150}
      biomass: {type: market, carrier: biomass, tiers: [{up_to: 800, price: 0}, {up_to: 1200, price: 0.5}]}
      gasifier: {type: gasifier, efficiency: 0.75}
      pv: {type: pv, irradiance: irradiance, peak_power: 200}
      wind: {type: wind, speed: wind_speed, rated_power: 300, cut_in: 3, rated_speed: 12, cut_out: 25}
      electrolyser: {type: electrolyser, efficiency: 0.7, max_input: 200}
      reformer: {type: reformer, efficiency: 0.7, max_output: 80}
      fuel_cell: {type: fuel_cell, efficiency: 0.5, heat_efficiency: 0.3, max_output: 100}
      hydrogen_tank: {type: storage, carrier: hydrogen, capacity: 600, max_charge: 150, max_discharge: 200,
                      charge_efficiency: 0.95}
      vehicles: {type: storage, carrier: electricity, capacity: 600, min_level: 120, max_charge: 110,
                 max_discharge: 110, charge_efficiency: 0.92, discharge_efficiency: 0.92, price: 2,
                 available: parked, drain: driving}
      tank: {type: storage, carrier: heat, capacity: 360, min_level: 40,
             min_charge: 44.44, max_charge: 400, min_discharge: 36, max_discharge: 324,
             charge_efficiency: 0.9, discharge_efficiency: 0.9}
      busbar: {type: junction, carrier: electricity}
      load: {type: demand, carrier: electricity, profile: power, curtail: {share: 0.1, price: 20}}
      heating: {type: demand, carrier: heat, profile: heat}
      cooling: {type: demand, carrier: cooling, profile: cooling}
      filling_station: {type: demand, carrier: hydrogen, profile: hydrogen}
    flows:
      grid: [transformer]
      transformer: [busbar]
      hydro: [busbar]
      pv: [busbar]
      wind: [busbar]
      busbar: [load, electrolyser, vehicles, grid]
      vehicles: [busbar]
      biomass: [gasifier]
      gas: [boiler, chp, reformer]
      gasifier: [boiler, chp, reformer]
      chp: [busbar, exchanger, chiller]
      chiller: [cooling]
      exchanger: [heating, tank]
      boiler: [heating, tank]
      tank: [heating]
      electrolyser: [filling_station, hydrogen_tank]
      reformer: [filling_station, hydrogen_tank, fuel_cell]
      hydrogen_tank: [filling_station, fuel_cell]
      fuel_cell: [busbar, heating, tank]
