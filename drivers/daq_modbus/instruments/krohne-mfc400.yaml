description: Krohne MFC 400 Coriolis converter
checked: not checked on hardware
source:
  - "MFC 400 Modbus supplement, pages 16 and 24, https://azmanual.top/manuals/369056/krohne-mfc-400-modbus.html?page=16"
notes:
  - "Factory settings: 19200 8E1, unit 1."
  - >-
    The five-digit addresses are those on the wire. The word order is inferred from the factory format, big-endian.
  - >-
    NE 107 failure, function check and initial value make a reading bad. Out of specification and a limited value
    make it uncertain. Maintenance required leaves it good. That the status is the low byte is inferred.
table: input
points:
  velocity:
    address: 30000
    type: float32
    unit: m/s
    status:
      - {address: 30500, bad: 0x98, uncertain: 0x23, meaning: failure or function check or initial value}
  volume_flow:
    address: 30002
    type: float32
    unit: m3/s
    status:
      - {address: 30501, bad: 0x98, uncertain: 0x23, meaning: failure or function check or initial value}
  mass_flow:
    address: 30004
    type: float32
    unit: kg/s
    status:
      - {address: 30502, bad: 0x98, uncertain: 0x23, meaning: failure or function check or initial value}
  temperature:
    address: 30006
    type: float32
    unit: K
    status:
      - {address: 30503, bad: 0x98, uncertain: 0x23, meaning: failure or function check or initial value}
  density:
    address: 30008
    type: float32
    unit: kg/m3
    status:
      - {address: 30504, bad: 0x98, uncertain: 0x23, meaning: failure or function check or initial value}
