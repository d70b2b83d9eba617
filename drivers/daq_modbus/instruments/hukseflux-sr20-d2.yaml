description: Hukseflux SR20-D2 pyranometer
checked: not checked on hardware
source:
  - "Campbell Scientific SR20-D2 manual, https://manualshive.com/ru/manual/campbell/sr20-d2/489280?page=6"
notes:
  - "Factory settings: 19200 8E1, unit 1."
  - "The scales assume the factory divisors of 100. The map has no status register."
table: holding
points:
  irradiance: {address: 2, type: int32, scale: 0.01, unit: W/m2, sentinel: [0x7FFFFFFF, 0x80000000]}
  irradiance_uncompensated: {address: 4, type: int32, scale: 0.01, unit: W/m2, sentinel: [0x7FFFFFFF, 0x80000000]}
  body_temperature: {address: 6, type: int16, scale: 0.01, unit: degC, sentinel: [0x7FFF, 0x8000]}
  sensor_resistance: {address: 7, type: uint16, scale: 0.1, unit: ohm, sentinel: 0xFFFF}
  serial_number: {address: 40, type: uint16}
