# The town of Pazouki, Haghifam and Olamaei. The series, the gas price and the hydro power are synthetic.
flownet: 1
name: Daran with every technology, and with each alone
units: {currency: Mu}
series:
  price: {file: ../../data/daran.csv}
  power: {file: ../../data/daran.csv}
  heat: {file: ../../data/daran.csv}
hubs:
  daran:
    devices:
      grid: {type: grid, buy_price: price, sell_price: price, max_buy: 1500}
      transformer: {type: transformer, efficiency: 0.9, max_input: 1500}
      gas: {type: market, carrier: gas, buy_price: 5, max_buy: 1000}
      boiler: {type: boiler, efficiency: 0.9, max_input: 800}
      chp: {type: converter, input: gas, outputs: {electricity: 0.45, heat: 0.4}, max_input: 800}
      hydro: {type: renewable, profile: 150}
      biomass: {type: market, carrier: biomass, tiers: [{up_to: 800, price: 0}, {up_to: 1200, price: 0.5}]}
      gasifier: {type: gasifier, efficiency: 0.75}
      battery: {type: storage, carrier: electricity, capacity: 270, min_level: 30,
                min_charge: 33.33, max_charge: 300, min_discharge: 27, max_discharge: 243,
                charge_efficiency: 0.9, discharge_efficiency: 0.9}
      tank: {type: storage, carrier: heat, capacity: 360, min_level: 40,
             min_charge: 44.44, max_charge: 400, min_discharge: 36, max_discharge: 324,
             charge_efficiency: 0.9, discharge_efficiency: 0.9}
      load: {type: demand, carrier: electricity, profile: power, curtail: {share: 0.1, price: 20}}
      heating: {type: demand, carrier: heat, profile: heat}
    flows:
      grid: [transformer]
      transformer: [load, battery]
      gas: [boiler, chp]
      boiler: [heating, tank]
      chp: [load, battery, grid, heating, tank]
      hydro: [load, battery, grid]
      biomass: [gasifier]
      gasifier: [boiler, chp]
      battery: [load, grid]
      tank: [heating]
analysis:
  type: sweep
  cases:
    1 networks: {without: [hubs.daran.devices.load.curtail, battery, tank, chp, hydro, biomass, gasifier]}
    2 interruptible load: {without: [battery, tank, chp, hydro, biomass, gasifier]}
    3 storage: {without: [hubs.daran.devices.load.curtail, chp, hydro, biomass, gasifier]}
    4 CHP: {without: [hubs.daran.devices.load.curtail, battery, tank, hydro, biomass, gasifier]}
    5 hydro and biomass: {without: [hubs.daran.devices.load.curtail, battery, tank, chp]}
    6 all: {}
