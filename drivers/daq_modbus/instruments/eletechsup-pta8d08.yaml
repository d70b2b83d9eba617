description: Eletechsup PTA8D08 Pt100 module
checked: not checked on hardware
source:
  - "Two public drivers whose authors are unknown; no manual"
notes:
  - "Factory settings: 9600 8N1, unit 1."
  - "One report has unconnected inputs reading a plausible 97.7 degC, so `pick` only the wired channels."
  - "The module's span is not known. The range is that of a Pt100, so narrow it to the label's."
table: holding
points:
  ch0: {address: 0, type: int16, scale: 0.1, unit: degC, range: [-199.9, 849.9]}
  ch1: {address: 1, type: int16, scale: 0.1, unit: degC, range: [-199.9, 849.9]}
  ch2: {address: 2, type: int16, scale: 0.1, unit: degC, range: [-199.9, 849.9]}
  ch3: {address: 3, type: int16, scale: 0.1, unit: degC, range: [-199.9, 849.9]}
  ch4: {address: 4, type: int16, scale: 0.1, unit: degC, range: [-199.9, 849.9]}
  ch5: {address: 5, type: int16, scale: 0.1, unit: degC, range: [-199.9, 849.9]}
  ch6: {address: 6, type: int16, scale: 0.1, unit: degC, range: [-199.9, 849.9]}
  ch7: {address: 7, type: int16, scale: 0.1, unit: degC, range: [-199.9, 849.9]}
  ch0_resistance: {address: 32, type: uint16, scale: 0.1, unit: ohm, sentinel: 0xFFFF}
  ch1_resistance: {address: 33, type: uint16, scale: 0.1, unit: ohm, sentinel: 0xFFFF}
  ch2_resistance: {address: 34, type: uint16, scale: 0.1, unit: ohm, sentinel: 0xFFFF}
  ch3_resistance: {address: 35, type: uint16, scale: 0.1, unit: ohm, sentinel: 0xFFFF}
  ch4_resistance: {address: 36, type: uint16, scale: 0.1, unit: ohm, sentinel: 0xFFFF}
  ch5_resistance: {address: 37, type: uint16, scale: 0.1, unit: ohm, sentinel: 0xFFFF}
  ch6_resistance: {address: 38, type: uint16, scale: 0.1, unit: ohm, sentinel: 0xFFFF}
  ch7_resistance: {address: 39, type: uint16, scale: 0.1, unit: ohm, sentinel: 0xFFFF}
