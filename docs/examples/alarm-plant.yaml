# A small made-up plant, for trying `daq test docs/examples/alarm-rules.yaml`.
version: 1
site: {name: Two loops, latitude: 37.09, longitude: -2.36, elevation: 500, timezone: Europe/Madrid}

sources:
  dcs:
    driver: opcua
    url: opc.tcp://127.0.0.1:4840
    points:
      dni: {node: "ns=2;s=DNI", unit: W/m2}
      wind: {node: "ns=2;s=Wind", unit: km/h}
      pump_running: {node: "ns=2;s=PumpRunning"}
      t_in: {node: "ns=2;s=TT100", unit: degC}
      t_out_$(n): {repeat: 2, node: "ns=2;s=TT10$(n)", unit: degC}
      flow_$(n): {repeat: 2, node: "ns=2;s=FT10$(n)", unit: kg/s}
      angle_$(n): {repeat: 2, node: "ns=2;s=ZT10$(n)", unit: deg}

systems:
  field:
    kind: trough
    aperture: 6540
    fluid: therminol-vp1
    dni: dni
    wind: wind
    inlet: t_in
    loops:
      loop_$(n): {repeat: 2, flow: flow_$(n), outlet: t_out_$(n)}

alarms:
  low_flow:
    each: flow_*
    below: 2
    deadband: 0.5
    for: 10s
    suppress: not pump_running
    latch: true
    priority: high
    action: Check the loop's valves.

stow:
  field:
    system: field
    within: 3min
    rows:
      loop_$(n): {repeat: 2, stowed: angle_$(n) < -85}
