# The devices of Daneshvar et al. (2019). The paper prints no inputs, so all but the network are synthetic.
flownet: 1
name: Five renewable hubs on the 10-bus feeder
units: {currency: USD}
series:
  price: {file: ../../data/district.csv, column: tariff, unit: USD/MWh}
  power: {file: ../../data/district.csv}
  heat: {file: ../../data/district.csv}
  cooling: {file: ../../data/district.csv}
  shape: {file: ../../data/district.csv}
  irradiance: {file: ../../data/weather.csv}
  wind_speed: {file: ../../data/weather.csv}
feeder: {network: ieee10, load_profile: {series: shape, scale: 0.55}, voltage: [0.9, 1.05], loss_price: price}
analysis:
  type: stochastic
  sample:
    count: 1000
    seed: 1
    series:
      wind_speed: {distribution: weibull, shape: 2, correlation: 0.9}
      irradiance: {distribution: beta, deviation: 0.3, max: 1100, correlation: 0.9}
  keep: 5
  first_stage: [commitment, day_ahead]
hubs:
  hub1:
    bus: 3
    devices:
      day_ahead: &day_ahead {type: grid, buy_price: price, sell_price: price, max_buy: 2000, max_sell: 2000}
      balancing: &balancing {type: grid, buy_price: {series: price, scale: 1.3},
                             sell_price: {series: price, scale: 0.7}, max_buy: 2000, max_sell: 2000}
      gas: &gas {type: market, carrier: gas, buy_price: 0.04}
      generator: {type: converter, input: gas, outputs: {electricity: 0.37, steam: 0.45},
                  idle_input: 80, max_input: 1200}
      boiler: {type: converter, input: gas, outputs: {steam: 0.9}, max_input: 900}
      heater: &heater {type: heat_exchanger, input: steam, efficiency: 0.85}
      chiller: &chiller {type: absorption_chiller, input: steam, cop: 0.7}
      air: &air {type: vent, carrier: steam}
      pv: {type: pv, irradiance: irradiance, area: 1500, efficiency: 0.18}
      wind: {type: wind, speed: wind_speed, rated_power: 600, cut_in: 3, rated_speed: 12, cut_out: 25,
             power_factor: 0.95}
      battery: {type: storage, carrier: electricity, capacity: 800, min_level: 80, initial: 400,
                min_charge: 40, max_charge: 200, min_discharge: 40, max_discharge: 200,
                charge_efficiency: 0.95, discharge_efficiency: 0.95}
      tank: {type: storage, carrier: steam, capacity: 1000, min_level: 100, initial: 500,
             min_charge: 50, max_charge: 250, min_discharge: 50, max_discharge: 250,
             charge_efficiency: 0.9, discharge_efficiency: 0.9}
      load:
        <<: &customers
          type: demand
          carrier: electricity
          power_factor: 0.95
          revenue: 0.12
          curtail: {share: 0.1, price: 0.5}
          # share = 1 - psi and rise = (upsilon - 1)(1 - psi), here with psi = 0.8 and upsilon = 1.5
          shift: {share: 0.2, rise: 0.1}
        profile: {series: power, scale: 1000}
      heating: {type: demand, carrier: heat, profile: {series: heat, scale: 400}}
      cooling: {type: demand, carrier: cooling, profile: {series: cooling, scale: 250}}
  hub2:
    bus: 5
    devices:
      day_ahead: *day_ahead
      balancing: *balancing
      gas: *gas
      generator: {type: converter, input: gas, outputs: {electricity: 0.37, steam: 0.45},
                  idle_input: 64, max_input: 960}
      boiler: {type: converter, input: gas, outputs: {steam: 0.9}, max_input: 720}
      heater: *heater
      chiller: *chiller
      air: *air
      pv: {type: pv, irradiance: irradiance, area: 1200, efficiency: 0.18}
      wind: {type: wind, speed: wind_speed, rated_power: 400, cut_in: 3, rated_speed: 12, cut_out: 25,
             power_factor: 0.95}
      battery: {type: storage, carrier: electricity, capacity: 640, min_level: 64, initial: 320,
                min_charge: 32, max_charge: 160, min_discharge: 32, max_discharge: 160,
                charge_efficiency: 0.95, discharge_efficiency: 0.95}
      tank: {type: storage, carrier: steam, capacity: 800, min_level: 80, initial: 400,
             min_charge: 40, max_charge: 200, min_discharge: 40, max_discharge: 200,
             charge_efficiency: 0.9, discharge_efficiency: 0.9}
      load: {<<: *customers, profile: {series: power, scale: 800}}
      heating: {type: demand, carrier: heat, profile: {series: heat, scale: 320}}
      cooling: {type: demand, carrier: cooling, profile: {series: cooling, scale: 200}}
  hub3:
    bus: 7
    devices:
      day_ahead: *day_ahead
      balancing: *balancing
      gas: *gas
      generator: {type: converter, input: gas, outputs: {electricity: 0.37, steam: 0.45},
                  idle_input: 120, max_input: 1800}
      boiler: {type: converter, input: gas, outputs: {steam: 0.9}, max_input: 1350}
      heater: *heater
      chiller: *chiller
      air: *air
      pv: {type: pv, irradiance: irradiance, area: 2250, efficiency: 0.18}
      wind: {type: wind, speed: wind_speed, rated_power: 900, cut_in: 3, rated_speed: 12, cut_out: 25,
             power_factor: 0.95}
      battery: {type: storage, carrier: electricity, capacity: 1200, min_level: 120, initial: 600,
                min_charge: 60, max_charge: 300, min_discharge: 60, max_discharge: 300,
                charge_efficiency: 0.95, discharge_efficiency: 0.95}
      tank: {type: storage, carrier: steam, capacity: 1500, min_level: 150, initial: 750,
             min_charge: 75, max_charge: 375, min_discharge: 75, max_discharge: 375,
             charge_efficiency: 0.9, discharge_efficiency: 0.9}
      load: {<<: *customers, profile: {series: power, scale: 1500}}
      heating: {type: demand, carrier: heat, profile: {series: heat, scale: 600}}
      cooling: {type: demand, carrier: cooling, profile: {series: cooling, scale: 375}}
  hub4:
    bus: 9
    devices:
      day_ahead: *day_ahead
      balancing: *balancing
      gas: *gas
      generator: {type: converter, input: gas, outputs: {electricity: 0.37, steam: 0.45},
                  idle_input: 40, max_input: 600}
      boiler: {type: converter, input: gas, outputs: {steam: 0.9}, max_input: 450}
      heater: *heater
      chiller: *chiller
      air: *air
      pv: {type: pv, irradiance: irradiance, area: 750, efficiency: 0.18}
      battery: {type: storage, carrier: electricity, capacity: 400, min_level: 40, initial: 200,
                min_charge: 20, max_charge: 100, min_discharge: 20, max_discharge: 100,
                charge_efficiency: 0.95, discharge_efficiency: 0.95}
      tank: {type: storage, carrier: steam, capacity: 500, min_level: 50, initial: 250,
             min_charge: 25, max_charge: 125, min_discharge: 25, max_discharge: 125,
             charge_efficiency: 0.9, discharge_efficiency: 0.9}
      load: {<<: *customers, profile: {series: power, scale: 500}}
      heating: {type: demand, carrier: heat, profile: {series: heat, scale: 200}}
      cooling: {type: demand, carrier: cooling, profile: {series: cooling, scale: 125}}
  hub5:
    bus: 10
    devices:
      day_ahead: *day_ahead
      balancing: *balancing
      gas: *gas
      generator: {type: converter, input: gas, outputs: {electricity: 0.37, steam: 0.45},
                  idle_input: 56, max_input: 840}
      boiler: {type: converter, input: gas, outputs: {steam: 0.9}, max_input: 630}
      heater: *heater
      chiller: *chiller
      air: *air
      pv: {type: pv, irradiance: irradiance, area: 1050, efficiency: 0.18}
      wind: {type: wind, speed: wind_speed, rated_power: 400, cut_in: 3, rated_speed: 12, cut_out: 25,
             power_factor: 0.95}
      battery: {type: storage, carrier: electricity, capacity: 560, min_level: 56, initial: 280,
                min_charge: 28, max_charge: 140, min_discharge: 28, max_discharge: 140,
                charge_efficiency: 0.95, discharge_efficiency: 0.95}
      tank: {type: storage, carrier: steam, capacity: 700, min_level: 70, initial: 350,
             min_charge: 35, max_charge: 175, min_discharge: 35, max_discharge: 175,
             charge_efficiency: 0.9, discharge_efficiency: 0.9}
      load: {<<: *customers, profile: {series: power, scale: 700}}
      heating: {type: demand, carrier: heat, profile: {series: heat, scale: 280}}
      cooling: {type: demand, carrier: cooling, profile: {series: cooling, scale: 175}}
