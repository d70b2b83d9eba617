description: Lufft WS series weather sensor
checked: not checked on hardware
source:
  - "Lufft manual, pages 139 and 146, https://www.manualshelf.com/manual/g-lufft-mess-und-regeltechnik/wsx00/users-manual-german-english-french/page-139.html"
  - "Measurement addresses from gbrucepayne/modbus_sim and one other public driver"
notes:
  - "Factory settings: 19200 8E1, UMB binary. Select Modbus in the maker's configuration tool."
  - "A sensor that the model lacks reads bad. Current wind values are 10 s means; poll no faster than 1 s."
  - "The pressure is reduced to sea level, so it is not the site's pressure."
table: input
points:
  humidity: {address: 10, type: int16, scale: 0.1, unit: "%", sentinel: [0x7FFF, 0x8000]}
  relative_pressure: {address: 14, type: int16, scale: 0.1, unit: hPa, sentinel: [0x7FFF, 0x8000]}
  wind_direction:
    address: 18
    type: int16
    scale: 0.1
    unit: deg
    sentinel: [0x7FFF, 0x8000]
    status:
      - {address: 5, bad: 0x0F00, meaning: wind sensor fault}
  air_temperature: {address: 31, type: int16, scale: 0.1, unit: degC, sentinel: [0x7FFF, 0x8000]}
  wind_speed:
    address: 42
    type: int16
    scale: 0.1
    unit: m/s
    sentinel: [0x7FFF, 0x8000]
    status:
      - {address: 5, bad: 0x0F00, meaning: wind sensor fault}
  wind_speed_max:
    address: 44
    type: int16
    scale: 0.1
    unit: m/s
    sentinel: [0x7FFF, 0x8000]
    status:
      - {address: 5, bad: 0xF000, meaning: wind buffer fault}
  wind_speed_mean:
    address: 45
    type: int16
    scale: 0.1
    unit: m/s
    sentinel: [0x7FFF, 0x8000]
    status:
      - {address: 5, bad: 0xF000, meaning: wind buffer fault}
