# Replace the site, the points and the system with your own. Keep `outputs` and `web`.
version: 1
site: {name: Field A, latitude: 37.09, longitude: -2.36, elevation: 500, timezone: Europe/Madrid}
scan: 1s

sources:
  bus:
    driver: modbus
    url: "${MODBUS_URL}"
    devices:
      - id: 1
        points:
          dni: {table: holding, address: 0, type: float32, unit: W/m2}
          flow: {table: holding, address: 2, type: float32, unit: kg/s}
          t_in: {table: holding, address: 4, type: float32, unit: degC}
          t_out: {table: holding, address: 6, type: float32, unit: degC}

systems:
  field:
    kind: trough
    aperture: 425000
    axis: north-south
    fluid: therminol-vp1
    dni: dni
    flow: flow
    inlet: t_in
    outlet: t_out

alarms:
  overtemp: {when: t_out > 400, clear: t_out < 395, priority: high, description: The field's outlet is too hot}

outputs:
  influx: {kind: influxdb, url: "http://influxdb:8086", database: daq, username: daq, password: "${INFLUX_PASSWORD}"}

# A published port does not reach the container's loopback address, and any other address needs users.
web:
  listen: "0.0.0.0:8080"
  users:
    admin: {role: engineer, password_hash: "${ADMIN_HASH}"}
