# Four neighbourhoods that follow one price. Everything but the network is synthetic.
flownet: 1
name: Heat pumps, PV and batteries on the 33-bus feeder
time: {step: 1h, start: 2025-03-18}
series:
  price: {file: coordination.csv}
  sun: {file: coordination.csv}
  heat: {file: coordination.csv}
  power: {file: coordination.csv}
  shape: {file: coordination.csv}
feeder: {network: ieee33, load_profile: shape, voltage: [0.95, 1.05], source_voltage: 1.03, enforce: true}
hubs:
  town:
    bus: 6
    devices: &neighbourhood
      grid: {type: grid, buy_price: {series: price, offset: 0.08}, sell_price: price, max_buy: 800, max_sell: 800}
      roofs: {type: pv, peak_power: 600, irradiance: sun}
      battery:
        type: storage
        carrier: electricity
        capacity: 900
        max_charge: 300
        max_discharge: 300
        charge_efficiency: 0.95
        discharge_efficiency: 0.95
        initial: 100
      pumps: {type: heat_pump, heating: {cop: 3, max_output: 1000}}
      tanks: {type: storage, carrier: heat, capacity: 2000, loss: 0.005, initial: 400}
      homes: {type: demand, carrier: electricity, profile: power}
      rooms: {type: demand, carrier: heat, profile: heat}
  village: {bus: 14, devices: *neighbourhood}
  hamlet: {bus: 18, devices: *neighbourhood}
  estate: {bus: 33, devices: *neighbourhood}
