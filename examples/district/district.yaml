# A plant, a heat main and a pool on the 33-bus feeder. Everything but the network is synthetic.
flownet: 1
name: A district on a spring day
time: {step: 1h, start: 2025-04-15}
series:
  price: &day {file: district-day.csv}
  sun: *day
  lessons: *day
  homes: *day
  shifts: *day
  shape: *day
feeder: {network: ieee33, load_profile: shape, voltage: [0.94, 1.05], source_voltage: 1.02}
hubs:
  plant:
    bus: 6
    devices:
      grid: &grid {type: grid, buy_price: {series: price, offset: 0.14}, sell_price: price, emissions: 0.35}
      gas: {type: market, carrier: gas, buy_price: 0.045, emissions: 0.2}
      chp: {type: converter, input: gas, outputs: {electricity: 0.38, heat: 0.48}, max_output: 450}
      tank: {type: storage, carrier: heat, capacity: 2500, max_charge: 600, max_discharge: 600, loss: 0.005}
      works: {type: demand, carrier: heat, profile: {series: shifts, scale: 150}}
  school:
    bus: 28
    devices:
      grid: *grid
      gas: &retail_gas {type: market, carrier: gas, buy_price: 0.09, emissions: 0.2}
      boiler: &boiler {type: boiler, efficiency: 0.9}
      lights: {type: demand, carrier: electricity, profile: {series: lessons, scale: 120}}
      rooms: {type: demand, carrier: heat, profile: {series: lessons, scale: 400}}
  flats:
    bus: 31
    devices:
      grid: *grid
      gas: *retail_gas
      boiler: *boiler
      homes: {type: demand, carrier: electricity, profile: {series: homes, scale: 450}}
      rooms: {type: demand, carrier: heat, profile: {series: homes, scale: 500}}
  farm:
    bus: 18
    devices:
      grid: *grid
      barns: {type: pv, irradiance: sun, peak_power: 1600}
      dairy: {type: demand, carrier: electricity, profile: {series: shifts, scale: 80}}
links:
  main: {from: plant, to: school, carrier: heat, max: 650, efficiency: 0.97, loss: 8}
  branch: {from: school, to: flats, carrier: heat, max: 350, efficiency: 0.97, loss: 4}
pools:
  community: {members: [plant, school, flats, farm], fee: 0.04}
analysis: {type: sharing, rule: shapley}
