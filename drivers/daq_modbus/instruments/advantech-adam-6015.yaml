description: Advantech ADAM-6015 RTD module, 16-bit registers
checked: not checked on hardware
source:
  - "Transcriptions of the maker's manual in nobrega8/mbmap-library and JimothyJohn/helmsman-devices"
notes:
  - "Factory settings: TCP port 502, unit 1."
  - >-
    The scale is that of the range Pt100 (385) 0 to 400 degC, and a channel with another range code reads bad. For
    another range, set `scale` to (high - low) / 65535, `offset` to low, and `status` to its code.
  - >-
    Both ends of the scale read bad, since they also stand for anything beyond. That FFFF means over range is inferred
    from the manual of a sister module. No alarm limit at or above 400 degC can be reached.
  - "The scaling formula rests on two public drivers; one transcription calls the word degrees instead."
table: holding
points:
  ch0:
    address: 0
    type: uint16
    scale: 0.006103608758678569
    unit: degC
    sentinel: [0, 0xFFFF]
    status:
      - {table: coil, address: 120, bad: 1, meaning: no sensor}
      - {address: 200, good_values: 0x03A7, meaning: the channel's range is not 0 to 400 degC}
  ch1:
    address: 1
    type: uint16
    scale: 0.006103608758678569
    unit: degC
    sentinel: [0, 0xFFFF]
    status:
      - {table: coil, address: 121, bad: 1, meaning: no sensor}
      - {address: 201, good_values: 0x03A7, meaning: the channel's range is not 0 to 400 degC}
  ch2:
    address: 2
    type: uint16
    scale: 0.006103608758678569
    unit: degC
    sentinel: [0, 0xFFFF]
    status:
      - {table: coil, address: 122, bad: 1, meaning: no sensor}
      - {address: 202, good_values: 0x03A7, meaning: the channel's range is not 0 to 400 degC}
  ch3:
    address: 3
    type: uint16
    scale: 0.006103608758678569
    unit: degC
    sentinel: [0, 0xFFFF]
    status:
      - {table: coil, address: 123, bad: 1, meaning: no sensor}
      - {address: 203, good_values: 0x03A7, meaning: the channel's range is not 0 to 400 degC}
  ch4:
    address: 4
    type: uint16
    scale: 0.006103608758678569
    unit: degC
    sentinel: [0, 0xFFFF]
    status:
      - {table: coil, address: 124, bad: 1, meaning: no sensor}
      - {address: 204, good_values: 0x03A7, meaning: the channel's range is not 0 to 400 degC}
  ch5:
    address: 5
    type: uint16
    scale: 0.006103608758678569
    unit: degC
    sentinel: [0, 0xFFFF]
    status:
      - {table: coil, address: 125, bad: 1, meaning: no sensor}
      - {address: 205, good_values: 0x03A7, meaning: the channel's range is not 0 to 400 degC}
  ch6:
    address: 6
    type: uint16
    scale: 0.006103608758678569
    unit: degC
    sentinel: [0, 0xFFFF]
    status:
      - {table: coil, address: 126, bad: 1, meaning: no sensor}
      - {address: 206, good_values: 0x03A7, meaning: the channel's range is not 0 to 400 degC}
