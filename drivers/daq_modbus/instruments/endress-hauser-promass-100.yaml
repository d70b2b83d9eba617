description: Endress+Hauser Promass 100 Coriolis meter
checked: not checked on hardware
source:
  - "SD00154D, as transcribed in nobrega8/mbmap-library"
  - "Promass E 100 manual, pages 44 and 46, https://www.easymanua.ls/endressplushauser/proline-promass-e-100/manual?p=46"
notes:
  - "Factory settings: 19200 8E1, byte order 1-0-3-2."
  - >-
    The units follow the meter's settings, so each reading is bad unless the meter's unit code is the one named
    here. Set the meter to these units, or change `unit` and `status` together.
  - "Set the meter to report a fault as NaN, not as the last valid value."
table: holding
order: CDAB
points:
  mass_flow:
    address: 2006
    type: float32
    unit: kg/s
    status:
      - {address: 2100, good_values: 4, meaning: the meter's unit is not kg/s}
  volume_flow:
    address: 2008
    type: float32
    unit: m3/h
    status:
      - {address: 2102, good_values: 10, meaning: the meter's unit is not m3/h}
  density:
    address: 2012
    type: float32
    unit: kg/m3
    status:
      - {address: 2106, good_values: 4, meaning: the meter's unit is not kg/m3}
  temperature:
    address: 2016
    type: float32
    unit: degC
    status:
      - {address: 2108, good_values: 0, meaning: the meter's unit is not degC}
