# Case 5 of Pazouki, Haghifam and Olamaei. The series, the gas price and the hydro power are synthetic.
flownet: 1
name: "Daran, case 5: hydro and biomass"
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
      hydro: {type: renewable, profile: 150}
      biomass: {type: market, carrier: biomass, tiers: [{up_to: 800, price: 0}, {up_to: 1200, price: 0.5}]}
      gasifier: {type: gasifier, efficiency: 0.75}
      load: {type: demand, carrier: electricity, profile: power}
      heating: {type: demand, carrier: heat, profile: heat}
    flows:
      grid: [transformer]
      transformer: [load]
      gas: [boiler]
      boiler: [heating]
      hydro: [load, grid]
      biomass: [gasifier]
      gasifier: [boiler]
