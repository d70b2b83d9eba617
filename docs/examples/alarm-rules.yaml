version: 1
plant: alarm-plant.yaml

readings:                     # every test starts from these, in standard units
  dni: 900
  wind: 4
  pump_running: true
  t_in: 293
  t_out_*: 390
  flow_*: 7
  angle_*: 0

tests:
  a healthy plant is quiet:
    expect:
      - {at: 0s, until: 20min, alarms: {"*": normal}, tags: {stow.field.state: tracking}}

  low flow latches until it is reset:
    readings:
      flow_1: {0s: 7, 10s: 1.5, 1min: 7}
    actions:
      - {at: 30s, do: alarm.ack, target: low_flow}
      - {at: 40s, do: alarm.reset, target: low_flow, refused: true}
      - {at: 2min, do: alarm.reset, target: low_flow}
    expect:
      - {at: 0s, until: 19s, alarms: {low_flow.flow_1: normal}}
      - {at: 20s, alarms: {low_flow.flow_1: unacknowledged, low_flow.flow_2: normal}}
      - {at: 1min, alarms: {low_flow.flow_1: latched}}
      - {at: 2min, alarms: {low_flow.flow_1: normal}}

  a hot loop is warned of and stows alone, and a dead sensor does not release it:
    readings:
      t_out_2: {0s: 380, 1min: 380, 4min: ramp to 416, 5min: bad}
    expect:
      - {at: 150s, alarms: {stow.field.heating.loop_2: unacknowledged, stow.field.hot.loop_2: normal}}
      - at: 4min
        until: 10min
        alarms: {stow.field.overtemperature.loop_2: unacknowledged}
        tags: {stow.field.loop_2.cause: overtemperature, stow.field.loop_1.demand: 0}
      - {at: 6min, alarms: {daq.sensor.t_out_2: unacknowledged}, tags: {field.loop_2.power: bad}}

  a gust stows the field, and a row that sticks is reported:
    readings:
      wind: {0s: 4, 1min: 22, 62s: 4}
      angle_1: {0s: 0, 1min: 0, 3min: ramp to -90}
    expect:
      - {at: 1min, until: 11min, tags: {stow.field.demand: 1, stow.field.first_cause: high_wind}}
      - {at: 4min, alarms: {stow.field.not_stowed.loop_1: normal, stow.field.not_stowed.loop_2: unacknowledged}}
      - {at: 12min, tags: {stow.field.demand: 0}}
