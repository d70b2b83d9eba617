description: Eletechsup PTA9B01 Pt100 module
checked: not checked on hardware
source:
  - "The README of vitokosk8/mikrotik-routeros-modbus-pta9b01"
notes:
  - "Factory settings: 9600 8N1, unit 1."
  - >-
    The range is version A's, without its ends, which may stand for anything beyond. For version B, set `range` to
    [-19.9, 219.9]. No fault value is known.
  - "Address 6 must hold 0, or the module transmits unasked."
table: holding
points:
  temperature: {address: 0, type: int16, scale: 0.1, unit: degC, range: [-19.9, 399.9]}
  resistance: {address: 1, type: uint16, scale: 0.1, unit: ohm, sentinel: 0xFFFF}
