description: TUF-2000M ultrasonic flowmeter
checked: not checked on hardware
source:
  - "TUF-2000 manual, section 7.1, in jkkorpi70/TUF2000M"
  - "The word order from a bench test in igrowing/tuf2000"
notes:
  - "Factory settings: 9600 8N1, unit 1, Modbus ASCII. Select RTU in menu M63."
table: holding
order: CDAB
points:
  volume_flow:
    address: 0
    type: float32
    unit: m3/h
    status:
      - {address: 71, bad: 0x3F, meaning: no usable signal or an empty pipe or a hardware fault}
  heat_flow:
    address: 2
    type: float32
    unit: GJ/h
    status:
      - {address: 71, bad: 0x103F, meaning: flow or temperature fault}
  velocity:
    address: 4
    type: float32
    unit: m/s
    status:
      - {address: 71, bad: 0x3F, meaning: no usable signal or an empty pipe or a hardware fault}
  sound_speed:
    address: 6
    type: float32
    unit: m/s
    status:
      - {address: 71, bad: 0x3F, meaning: no usable signal or an empty pipe or a hardware fault}
  inlet_temperature:
    address: 32
    type: float32
    unit: degC
    status:
      - {address: 71, bad: 0x1010, meaning: temperature circuit or hardware fault}
  outlet_temperature:
    address: 34
    type: float32
    unit: degC
    status:
      - {address: 71, bad: 0x1010, meaning: temperature circuit or hardware fault}
  errors: {address: 71, type: uint16, description: Error bits}
  signal_quality: {address: 91, type: uint8, byte: low, description: 0 to 99}
  net_total: {address: 112, type: float32, unit: m3}
