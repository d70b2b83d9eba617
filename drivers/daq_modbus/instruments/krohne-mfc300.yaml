description: Krohne MFC 300 Coriolis converter
checked: not checked on hardware
source:
  - "MFC 300 Modbus supplement, https://azmanual.top/manuals/369053/krohne-mfc-300-modbus.html?page=12"
notes:
  - >-
    The five-digit addresses are those on the wire. The word order is inferred from the factory format, big-endian.
  - "No status register is known."
table: input
points:
  velocity: {address: 30000, type: float32, unit: m/s}
  volume_flow: {address: 30002, type: float32, unit: m3/s}
  mass_flow: {address: 30004, type: float32, unit: kg/s}
  temperature: {address: 30006, type: float32, unit: K}
  density: {address: 30008, type: float32, unit: kg/m3}
