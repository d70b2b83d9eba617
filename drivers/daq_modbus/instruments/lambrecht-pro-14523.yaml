description: Lambrecht PRO-Modbus 14523 wind direction sensor
checked: not checked on hardware
source:
  - "PRO-Modbus manual, pages 6 and 7, https://manualshive.com/en/manual/lambrecht/pro-modbus-14523/3415207?page=7"
notes:
  - "Factory settings: 19200 8E1, unit 2. The five-digit addresses are those on the wire."
  - "The mean covers the time since the last read. Let no other client poll the sensor."
table: input
max_block: 1
points:
  wind_direction: {address: 30201, type: int16, scale: 0.1, unit: deg, sentinel: [-9999, 0x7FFF, 0x8000]}
  wind_direction_mean: {address: 30202, type: int16, scale: 0.1, unit: deg, sentinel: [-9999, 0x7FFF, 0x8000]}
