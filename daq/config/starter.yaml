# yaml-language-server: $schema=plant.schema.json
#
# A plant to start from. Only version, site and sources are required: delete what you do not have.
#   daq check plant.yaml                 lists every mistake, and connects to nothing
#   daq probe plant.yaml                 reads every point once
#   daq run plant.yaml --data history    runs the daemon
version: 1

site:
  name: My plant
  latitude: 37.09          # degrees north
  longitude: -2.36         # degrees east; west is negative
  elevation: 500           # m
  timezone: Europe/Madrid

scan: 1s

sources:
  bus:
    driver: modbus
    # Also rtu+tcp://HOST:PORT and serial:///dev/serial/by-id/NAME?baud=19200&parity=E
    # `daq browse URL` lists the units that answer.
    url: tcp://127.0.0.1:5020
    timeout: 500ms
    devices:
      # A preset gives the tags pyr.dni and others. Compare them with the instrument's own display.
      - {id: 1, name: pyr, instrument: kipp-zonen-shp1}
      - id: 2
        points:
          # Addresses count from zero: a manual's 40011 is holding address 10.
          # `unit` is what the instrument delivers; `range` is in the standard unit (degC, kg/s, m/s).
          flow: {table: holding, address: 10, type: float32, order: ABCD, unit: kg/s, range: [-5, 2000]}
          t_in: {table: input, address: 0, type: int16, scale: 0.1, unit: degC, range: [-40, 450]}
          t_out: {table: input, address: 1, type: int16, scale: 0.1, unit: degC, range: [-40, 500]}
          wind: {table: input, address: 2, type: int16, scale: 0.1, unit: m/s, range: [0, 70]}
    # Or keep the points in a sheet with the columns tag, device, table, address, type, scale, unit:
    # point_list: points.csv

  # `daq browse opc.tcp://HOST:4840` prints a source like this, with the server's variables.
  # dcs:
  #   driver: opcua
  #   url: opc.tcp://127.0.0.1:4840
  #   points:
  #     t_out_b: {node: "nsu=urn:plant;s=TT102", unit: degC}

signals:
  rise: {formula: t_out - t_in}
  # Redundant sensors: vote, median, mean, trimmed, highest, lowest or first.
  # outlet: {select: vote, of: [t_out, t_out_b], tolerance: 2}

systems:
  # Gives field.power, field.efficiency, field.steady and more: `daq check plant.yaml --tags` lists them.
  field:
    kind: trough           # or tower, flat-plate, process-steam
    aperture: 425000       # m2
    axis: north-south
    fluid: therminol-vp1   # or dowtherm-a, syltherm-800, solar-salt, propylene-glycol-30, water
    dni: pyr.dni
    flow: flow
    inlet: t_in
    outlet: t_out
    wind: wind

alarms:
  overtemp:
    when: t_out > 400
    clear: t_out < 395
    for: 5s
    priority: high
    action: Raise the flow or defocus.

# Systematic standard uncertainties, from your calibration certificates. They give power and efficiency a U95.
# uncertainty: {flow: 1%, t_in: 1.0, t_out: 1.0, pyr.dni: 12.5, field.cp: 1.25%}

# outputs:
#   influx: {kind: influxdb, url: "http://127.0.0.1:8086", org: plant, bucket: daq, token: "${INFLUX_TOKEN}"}

# The dashboard. Any address but loopback needs users.
web: {listen: "127.0.0.1:8080"}
