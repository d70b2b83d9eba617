description: Moxa ioLogik E1260 RTD module
checked: not checked on hardware
source:
  - "E1200 manual, page 99, https://www.manualshelf.com/manual/moxa/iologik-e1210/user-s-manual-english/page-99.html"
notes:
  - "Factory settings: TCP port 502, unit 1."
  - "Each channel must be set to degrees Celsius; otherwise change its `unit`. The sign is inferred."
  - "The ends of the Pt100 scale, -200 and 850 degC, read bad, since they may stand for anything beyond."
  - "No value for an open sensor is known, so narrow `range` to what the process can reach."
table: input
points:
  ch0: {address: 1536, type: int16, scale: 0.1, unit: degC, range: [-199.9, 849.9]}
  ch1: {address: 1537, type: int16, scale: 0.1, unit: degC, range: [-199.9, 849.9]}
  ch2: {address: 1538, type: int16, scale: 0.1, unit: degC, range: [-199.9, 849.9]}
  ch3: {address: 1539, type: int16, scale: 0.1, unit: degC, range: [-199.9, 849.9]}
  ch4: {address: 1540, type: int16, scale: 0.1, unit: degC, range: [-199.9, 849.9]}
  ch5: {address: 1541, type: int16, scale: 0.1, unit: degC, range: [-199.9, 849.9]}
