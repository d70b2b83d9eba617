description: Advantech ADAM-6015 RTD module, floats of newer hardware
checked: not checked on hardware
source:
  - "Transcriptions of the maker's manual in nobrega8/mbmap-library and JimothyJohn/helmsman-devices"
notes:
  - "Factory settings: TCP port 502, unit 1."
  - "The word order is inferred. Pt100 ranges end at -200 and 400 degC, so those ends read bad."
table: holding
order: CDAB
points:
  ch0:
    address: 30
    type: float32
    unit: degC
    range: [-199.99, 399.99]
    status:
      - {address: 100, type: uint32, good_values: 0, meaning: channel fault (bit 3 is an open circuit)}
  ch1:
    address: 32
    type: float32
    unit: degC
    range: [-199.99, 399.99]
    status:
      - {address: 102, type: uint32, good_values: 0, meaning: channel fault (bit 3 is an open circuit)}
  ch2:
    address: 34
    type: float32
    unit: degC
    range: [-199.99, 399.99]
    status:
      - {address: 104, type: uint32, good_values: 0, meaning: channel fault (bit 3 is an open circuit)}
  ch3:
    address: 36
    type: float32
    unit: degC
    range: [-199.99, 399.99]
    status:
      - {address: 106, type: uint32, good_values: 0, meaning: channel fault (bit 3 is an open circuit)}
  ch4:
    address: 38
    type: float32
    unit: degC
    range: [-199.99, 399.99]
    status:
      - {address: 108, type: uint32, good_values: 0, meaning: channel fault (bit 3 is an open circuit)}
  ch5:
    address: 40
    type: float32
    unit: degC
    range: [-199.99, 399.99]
    status:
      - {address: 110, type: uint32, good_values: 0, meaning: channel fault (bit 3 is an open circuit)}
  ch6:
    address: 42
    type: float32
    unit: degC
    range: [-199.99, 399.99]
    status:
      - {address: 112, type: uint32, good_values: 0, meaning: channel fault (bit 3 is an open circuit)}
