description: Kipp & Zonen SHP1 pyrheliometer
checked: not checked on hardware
source:
  - "SHP1 manual, https://www.manualsdir.com/manuals/738250/kippzonen-shp1-pyrheliometer.html?page=34"
  - "SMP manual, https://www.easymanua.ls/kipp-and-zonen/smp-series/manual?p=43"
  - "The drivers cstbox/ext-knz and dromotherm/documentation"
notes:
  - "Factory settings, inferred from the SMP3: 19200 8E1, unit 1."
  - >-
    Status bit 3 is set by every power-up, so it does not make a reading bad. The meaning of the bits rests on
    public drivers that cite the SMP manual.
  - >-
    Bits 0 to 2 latch until discrete inputs 2 to 4 are read, which is done whenever one is set. Bits 4 and 6 need the
    maker's tool or a restart of the sensor.
  - "Address 7 is left out, because a read restarts the sensor's standard deviation."
table: input
points:
  dni:
    address: 5
    type: int16
    unit: W/m2
    description: Direct normal irradiance
    sentinel: [0x7FFF, 0x8000]
    factor: {address: 4, kind: decimals, range: [-1, 2]}
    status:
      - {address: 3, bad: 0x07, meaning: void data or out of range, cleared_by: {table: discrete, address: 2, count: 3}}
      - {address: 3, bad: 0x50, meaning: converter or calibration fault}
      - {address: 2, bad_values: [3, 4, 5], meaning: the sensor is not in a measuring mode}
  dni_uncompensated:
    address: 6
    type: int16
    unit: W/m2
    description: Without temperature compensation
    sentinel: [0x7FFF, 0x8000]
    factor: {address: 4, kind: decimals, range: [-1, 2]}
    status:
      - {address: 3, bad: 0x07, meaning: void data or out of range, cleared_by: {table: discrete, address: 2, count: 3}}
      - {address: 3, bad: 0x50, meaning: converter or calibration fault}
      - {address: 2, bad_values: [3, 4, 5], meaning: the sensor is not in a measuring mode}
  body_temperature: {address: 8, type: int16, scale: 0.1, unit: degC, sentinel: [0x7FFF, 0x8000]}
  supply_voltage: {address: 9, type: int16, scale: 0.1, unit: V, sentinel: [0x7FFF, 0x8000]}
  status: {address: 3, type: uint16, description: Status bits}
