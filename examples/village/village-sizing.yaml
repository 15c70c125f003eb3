# How much PV and battery should each home build, if the voltage must keep its limit? Everything is synthetic.
flownet: 1
name: PV and batteries for a village
time:
  step: 1h
  periods: [{steps: 24, weight: 185}, {steps: 24, weight: 180}]  # the summer day, then the winter day
interest: 4 %
series:
  price: &days {file: village-sizing.csv}
  sun: *days
  outdoor: *days
  family: *days
  couple: *days
  retired: *days
feeder:
  network: village.json
  profiles:
    load.p_mw: {file: village-sizing.csv, column: bakery}
  voltage: [0.95, 1.05]
hubs:
  home:
    each: {file: village-homes.csv}
    bus: $bus
    devices:
      grid: {type: grid, buy_price: price, sell_price: 0.08}
      load: {type: demand, carrier: electricity, profile: $habit, power_factor: 0.95}
      roof: {type: pv, irradiance: sun, peak_power: 1, size: {max: 25, cost: 1100, lifetime: 25, upkeep: 1 %}}
      battery: {type: storage, carrier: electricity, capacity: 1, max_charge: 0.5, max_discharge: 0.5,
                charge_efficiency: 0.95, discharge_efficiency: 0.95, size: {max: 30, cost: 400, lifetime: 15}}
      pump:
        type: heat_pump
        heating: {source_temperature: outdoor, sink_temperature: 45, carnot_share: 0.45, max_input: 3.5}
      water: {type: demand, carrier: heat, profile: 0.3}
      house: {type: building, resistance: $resistance, heat_capacity: 12, outdoor: outdoor, gains: 0.5,
              min_temperature: 20, max_temperature: 24}
      car: {type: charger, max_power: 11, efficiency: 0.92, sessions: [{arrive: $arrive, leave: $leave, energy: $car}]}
solve: {gap: 0.005}  # under this much export, the proof ends at 0.3 %
