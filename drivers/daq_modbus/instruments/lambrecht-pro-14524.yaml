description: Lambrecht PRO-Modbus 14524 wind speed sensor
checked: not checked on hardware
source:
  - "PRO-Modbus manual, pages 6 and 7, https://manualshive.com/en/manual/lambrecht/pro-modbus-14523/3415207?page=7"
notes:
  - "Factory settings: 19200 8E1, unit 1. The five-digit addresses are those on the wire."
  - >-
    A read of the mean resets the maximum and minimum, so they are read one by one, the mean last. Let no other
    client poll the sensor.
table: input
max_block: 1
points:
  wind_speed: {address: 30001, type: int16, scale: 0.1, unit: m/s, sentinel: [-9999, 0x7FFF, 0x8000]}
  wind_speed_max: {address: 30003, type: int16, scale: 0.1, unit: m/s, sentinel: [-9999, 0x7FFF, 0x8000]}
  wind_speed_min: {address: 30004, type: int16, scale: 0.1, unit: m/s, sentinel: [-9999, 0x7FFF, 0x8000]}
  wind_speed_mean: {address: 30002, type: int16, scale: 0.1, unit: m/s, sentinel: [-9999, 0x7FFF, 0x8000]}
