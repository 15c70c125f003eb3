# The two hub types of Majidi and Zare. The layout and the hubs' buses are theirs; the other figures are synthetic.
flownet: 1
name: Two hub types on the 33-bus feeder, with demand response
units: {power: MW, currency: USD}
series:
  price: {file: ../../data/district.csv}
  power: {file: ../../data/district.csv}
  heat: {file: ../../data/district.csv}
  shape: {file: ../../data/district.csv}
  irradiance: {file: ../../data/weather.csv}
  wind_speed: {file: ../../data/weather.csv}
feeder: {network: ieee33, load_profile: shape, voltage: [0.9, 1.05]}
analysis:
  type: hybrid
  sample:
    count: 1000
    seed: 1
    series:
      wind_speed: {distribution: weibull, shape: 2, correlation: 0.9}
      irradiance: {distribution: beta, deviation: 0.3, max: 1100, correlation: 0.9}
  keep: 10
  igdt: {series: {power: up}, margin: 0.05}
  interval: {series: {price: 0.2}, points: 5}
hubs:
  hub1:  # type 1
    bus: 8
    devices:
      <<: &plant
        grid: {type: grid, buy_price: price, max_buy: 1}
        gas: {type: market, carrier: gas, buy_price: 35}
        chp:
          type: chp
          region: [[0.08, 0], [0.06, 0.08], [0.25, 0.33], [0.3, 0]]
          fuel: {power: 2.86}  # 35 % of the gas becomes electricity
        battery: {type: storage, carrier: electricity, capacity: 0.4, min_level: 0.04, initial: 0.2,
                  max_charge: 0.1, max_discharge: 0.1, charge_efficiency: 0.95, discharge_efficiency: 0.95}
      boiler: {type: boiler, efficiency: 0.9, max_output: 0.6}
      load: {type: demand, carrier: electricity, profile: {series: power, scale: 0.6},
             shift: {share: 0.2}}
      heating: {type: demand, carrier: heat, profile: {series: heat, scale: 0.5}}
  hub2:  # type 2
    bus: 13
    devices:
      <<: *plant
      air_conditioner: {type: electric_heater, cop: 2.5, max_input: 0.2}
      load: {type: demand, carrier: electricity, profile: {series: power, scale: 0.4},
             shift: {share: 0.2}}
      heating: {type: demand, carrier: heat, profile: {series: heat, scale: 0.45}}
  hub3:  # type 2
    bus: 16
    devices:
      <<: *plant
      air_conditioner: {type: electric_heater, cop: 2.5, max_input: 0.2}
      load: {type: demand, carrier: electricity, profile: {series: power, scale: 0.35},
             curtail: {share: 0.1, price: 110}}
      heating: {type: demand, carrier: heat, profile: {series: heat, scale: 0.4}}
  hub4:  # type 1
    bus: 33
    devices:
      <<: *plant
      boiler: {type: boiler, efficiency: 0.9, max_output: 0.6}
      load: {type: demand, carrier: electricity, profile: {series: power, scale: 0.5},
             curtail: {share: 0.1, price: 110}}
      heating: {type: demand, carrier: heat, profile: {series: heat, scale: 0.55}}
  # The feeder's own plants earn nothing here: they support its voltage.
  solar_park:
    bus: 18
    devices:
      grid: {type: grid, sell_price: 0}
      pv: {type: pv, irradiance: irradiance, peak_power: 0.4, inverter: 0.44, curtailable: false}
  wind_park:
    bus: 30
    devices:
      grid: {type: grid, sell_price: 0}
      turbine: {type: wind, speed: wind_speed, rated_power: 0.6, cut_in: 3, rated_speed: 12, cut_out: 25,
                inverter: 0.66, curtailable: false}
