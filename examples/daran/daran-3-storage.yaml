# Case 3 of Pazouki, Haghifam and Olamaei. The series, the gas price are synthetic.
flownet: 1
name: "Daran, case 3: storage"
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
      battery: {type: storage, carrier: electricity, capacity: 270, min_level: 30,
                min_charge: 33.33, max_charge: 300, min_discharge: 27, max_discharge: 243,
                charge_efficiency: 0.9, discharge_efficiency: 0.9}
      tank: {type: storage, carrier: heat, capacity: 360, min_level: 40,
             min_charge: 44.44, max_charge: 400, min_discharge: 36, max_discharge: 324,
             charge_efficiency: 0.9, discharge_efficiency: 0.9}
      load: {type: demand, carrier: electricity, profile: power}
      heating: {type: demand, carrier: heat, profile: heat}
    flows:
      grid: [transformer]
      transformer: [load, battery]
      gas: [boiler]
      boiler: [heating, tank]
      battery: [load, grid]
      tank: [heating]
