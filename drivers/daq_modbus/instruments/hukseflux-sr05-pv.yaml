description: Hukseflux SR05-D1A3-PV pyranometer
checked: not checked on hardware
source:
  - "SR05-D1A3-PV manual v1801, pages 48, 54 and 76 to 78, https://www.easymanua.ls/hukseflux/sr05-series/manual?p=48"
notes:
  - "Factory settings: 19200 8E1, unit 1."
  - "The scales assume the factory divisors of 100. The map has no status register."
table: holding
max_block: 5
points:
  irradiance: {address: 4098, type: int32, scale: 0.01, unit: W/m2, sentinel: [0x7FFFFFFF, 0x80000000]}
  body_temperature: {address: 4102, type: int16, scale: 0.01, unit: degC, sentinel: [0x7FFF, 0x8000]}
  sensor_resistance: {address: 4103, type: uint16, scale: 0.1, unit: ohm, sentinel: 0xFFFF}
  serial_number: {address: 4136, type: uint16}
