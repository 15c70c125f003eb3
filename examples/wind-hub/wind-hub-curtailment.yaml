# The hub of Pazouki and Haghifam. Gas and curtailment prices, and most of the series, are synthetic.
flownet: 1
name: The price of curtailment in a commercial hub, on a day of medium wind
units: {currency: cent}
series:
  price: {file: ../../data/wind-hub.csv}
  power: {file: ../../data/wind-hub.csv}
  heat: {file: ../../data/wind-hub.csv}
  wind_speed: {file: ../../data/wind-hub.csv, column: wind_mid}
hubs:
  site:
    devices:
      grid: {type: grid, buy_price: price, sell_price: {series: price, offset: 13.2},
             max_buy: 1000, max_sell: 500, exclusive: false}
      gas: {type: market, carrier: gas, buy_price: 6, max_buy: 1000}
      heat_network: {type: market, carrier: heat, sell_price: 13.2}
      transformer: {type: transformer, efficiency: 0.98}
      turbine: {type: wind, speed: wind_speed, swept_area: 7500, power_coefficient: 0.4, air_density: 1.225}
      chp: {type: converter, input: gas, outputs: {electricity: 0.35, heat: 0.4}}
      boiler: {type: boiler, efficiency: 0.9}
      battery: {type: storage, carrier: electricity, capacity: 100, max_charge: 111.11, max_discharge: 90,
                charge_efficiency: 0.9, discharge_efficiency: 0.9, loss: 0.05}
      tank: {type: storage, carrier: heat, capacity: 200, max_charge: 222.22, max_discharge: 180,
             charge_efficiency: 0.9, discharge_efficiency: 0.9, loss: 0.05}
      busbar: {type: junction, carrier: electricity}
      load: {type: demand, carrier: electricity, profile: power, curtail: {share: 0.01, price: 15}}
      heating: {type: demand, carrier: heat, profile: heat}
    flows:
      grid: [transformer]
      transformer: [busbar]
      turbine: [busbar]
      busbar: [load, battery, grid]
      battery: [busbar]
      gas: [chp, boiler]
      chp: [busbar, heating, tank, heat_network]
      boiler: [heating, tank, heat_network]
      tank: [heating, heat_network]
analysis:
  type: sweep
  values: {hubs.site.devices.load.curtail.price: [5, 10, 15, 20, 25, 40]}
  totals: [load.curtailed]
