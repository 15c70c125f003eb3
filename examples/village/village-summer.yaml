# Twelve homes: at noon their PV lifts the voltage to its upper limit. Everything is synthetic.
flownet: 1
name: A village on a summer day
series:
  price: &day {file: village-summer.csv}
  sun: *day
  cop: *day
  heat: *day
  family: *day
  couple: *day
  retired: *day
  parked: *day
  driving: *day
  charged: *day
feeder: {network: village.json, voltage: [0.95, 1.05], enforce: true}
hubs:
  home1:  # a family, with a car
    bus: 1
    devices: &family
      <<: &home
        grid: {type: grid, buy_price: price, sell_price: 0.08}
        roof: {type: pv, irradiance: sun, peak_power: 12}
        pump: {type: heat_pump, heating: {cop: cop, max_output: 10}}
        tank: {type: storage, carrier: heat, capacity: 15, loss: 0.01}
        rooms: {type: demand, carrier: heat, profile: heat}
      load: {type: demand, carrier: electricity, profile: family, power_factor: 0.95}
      battery: &battery {type: storage, carrier: electricity, capacity: 10, max_charge: 5, max_discharge: 5,
                         charge_efficiency: 0.95, discharge_efficiency: 0.95}
      car: &car {type: storage, carrier: electricity, capacity: 60, max_charge: 11, max_discharge: 0,
                 charge_efficiency: 0.92, available: parked, drain: driving, min_level: charged}
  home2:  # a couple in a smaller house, with a car
    bus: 2
    devices: &couple
      <<: *home
      roof: {type: pv, irradiance: sun, peak_power: 8}
      rooms: {type: demand, carrier: heat, profile: {series: heat, scale: 0.7}}
      load: {type: demand, carrier: electricity, profile: couple, power_factor: 0.95}
      battery: {<<: *battery, capacity: 6, max_charge: 3, max_discharge: 3}
      car: *car
  home3:  # a retired couple in an old farmhouse, with PV on the barn
    bus: 3
    devices: &retired
      <<: *home
      roof: {type: pv, irradiance: sun, peak_power: 15}
      rooms: {type: demand, carrier: heat, profile: {series: heat, scale: 1.3}}
      load: {type: demand, carrier: electricity, profile: retired, power_factor: 0.95}
      battery: *battery
  home4: {bus: 4, devices: *family}
  home5: {bus: 5, devices: *couple}
  home6: {bus: 6, devices: *family}
  home7: {bus: 7, devices: *retired}
  home8: {bus: 8, devices: *family}
  home9: {bus: 9, devices: *retired}
  home10: {bus: 10, devices: *couple}
  home11: {bus: 11, devices: *family}
  home12: {bus: 12, devices: *couple}
