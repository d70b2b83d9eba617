version: 1
site: {name: Field A, latitude: 37.09, longitude: -2.36, elevation: 500, timezone: Europe/Madrid}
scan: 250ms
sources:
  bus:
    driver: modbus
    url: tcp://127.0.0.1:5020
    timeout: 5s
    devices:
      - id: 3
        points:
          dni: {table: input, address: 0, type: int16, scale: 0.1, unit: W/m2}
          flow: {table: holding, address: 10, type: float32, unit: kg/s}
          t_out: {table: holding, address: 12, type: float32, unit: degC, range: [0, 450]}
          t_in: {table: holding, address: 14, type: float32, unit: degC}
signals:
  mean_flow: {formula: "mean(flow, 5min)"}
fluids:
  oil: {cp: [2480], density: [800], range: [-10, 420]}
systems:
  field: {kind: trough, aperture: 425000, axis: north-south, fluid: oil, dni: dni, flow: flow, inlet: t_in, outlet: t_out}
alarms:
  overtemp: {when: t_out > 400, clear: t_out < 395, for: 500ms, priority: high}
uncertainty:
  flow: 1%
  t_out: 1.0
web: {listen: "127.0.0.1:8080"}
