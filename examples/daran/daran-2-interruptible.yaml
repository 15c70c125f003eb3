# Case 2 of Pazouki, Haghifam and Olamaei. The series, the gas price are synthetic.
flownet: 1
name: "Daran, case 2: interruptible load"
units: {currency: Mu}
series:
  price: {file: ../../data/daran.csv}
  power: {file: ../../data/daran.csv}
  heat: {file: ../../data/daran.csv}
hubs:
  daran:
    devices:
      grid: {type: grid, buy_price: price, max_buy: 1500}
      transformer: {type: transformer, efficiency: 0.9, max_input: 1500}
      gas: {type: market, carrier: gas, buy_price: 5, max_buy: 1000}
      boiler: {type: boiler, efficiency: 0.9, max_input: 800}
      load: {type: demand, carrier: electricity, profile: power, curtail: {share: 0.1, price: 20}}
      heating: {type: demand, carrier: heat, profile: heat}
    flows:
      grid: [transformer]
      transformer: [load]
      gas: [boiler]
      boiler: [heating]
