# The building of Moghaddam, Saniei and Mashhour (2016). Mu is their monetary unit.
flownet: 1
name: Gas against electricity for a building on a cold day
units: {currency: Mu}
series:
  price: {file: ../../data/building.csv}
  power: {file: ../../data/building.csv}
  heat_cold: {file: ../../data/building.csv}
  cooling_cold: {file: ../../data/building.csv}
analysis: {type: pareto, objectives: [purchase.gas, purchase.electricity], points: 10}
hubs:
  building:
    devices:
      grid: {type: grid, buy_price: price, sell_price: price, max_buy: 300, max_sell: 300}
      gas: {type: market, carrier: gas, buy_price: 16, max_buy: 550}
      chp:
        type: chp
        region: [[88, 0], [88, 31.8], [80, 150], [220.4, 271.2], [251.6, 64.8], [251.6, 0]]
        fuel: {constant: 16.56, power: 0.90625, heat: 0.2625, power2: 0.00216, heat2: 0.00188, power_heat: 0.00188}
      boiler: {type: boiler, efficiency: 0.95, min_output: 20, max_output: 250}
      pump:
        type: heat_pump
        heating: {cop: 2.5, min_output: 20, max_output: 450}
        cooling: {cop: 2.5, min_output: 20, max_output: 450}
      chiller: {type: absorption_chiller, cop: 0.75, max_output: 300}
      battery: {type: storage, carrier: electricity, capacity: 1000, min_level: 100, initial: 500,
                max_charge: 80.46, max_discharge: 60.9, charge_efficiency: 0.87, discharge_efficiency: 0.87}
      tank: {type: storage, carrier: heat, capacity: 2000, min_level: 200, initial: 1000,
             max_charge: 166.67, max_discharge: 135, charge_efficiency: 0.9, discharge_efficiency: 0.9}
      air: {type: vent, carrier: heat}
      load: {type: demand, carrier: electricity, profile: power}
      heating: {type: demand, carrier: heat, profile: heat_cold}
      cooling: {type: demand, carrier: cooling, profile: cooling_cold}
    flows:
      grid: [load, battery, pump]
      gas: [chp, boiler]
      chp: [load, grid, battery, pump, heating, tank, chiller, air]
      battery: [load, grid, pump]
      boiler: [heating, tank, chiller]
      pump: [heating, tank, chiller, cooling]
      tank: [heating, chiller]
      chiller: [cooling]
