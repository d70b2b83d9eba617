description: Eletechsup PTA9B01 Pt100 module
checked: not checked on hardware
source:
  - "The README of vitokosk8/mikrotik-routeros-modbus-pta9b01"
notes:
  - "Factory settings: 9600 8N1, unit 1."
  - "The range is version A's; version B ends at 220 degC. No fault value is known."
  - "Address 6 must hold 0, or the module transmits unasked."
table: holding
points:
  temperature: {address: 0, type: int16, scale: 0.1, unit: degC, range: [-20, 400]}
  resistance: {address: 1, type: uint16, scale: 0.1, unit: ohm}
