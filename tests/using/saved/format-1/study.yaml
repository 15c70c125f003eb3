flownet: 1
name: A synthetic yard
feeder: {network: network.json, loss_price: price}
solve: {}
time: {step: 1.0, steps: 2, start: '2024-01-15T00:00:00+01:00', zone: Europe/Berlin}
series:
  price:
    file: series.csv
    column: series_1
    missing: []
    unit: EUR/MWh
  heat:
    file: series.csv
    column: series_2
    missing: []
hubs:
  =yard:
    bus: yard
    devices:
      grid: {type: grid, buy_price: price}
      pump:
        type: heat_pump
        heating: {cop: 3, max_output: 0.4 MW}
      rooms: {type: demand, carrier: heat, profile: heat}
    flows:
      grid: [pump]
      pump:
      - {to: rooms, max: 300}
