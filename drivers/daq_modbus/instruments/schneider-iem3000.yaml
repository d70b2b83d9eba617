description: Schneider iEM3000 power meter
checked: not checked on hardware
source:
  - "The driver volkszaehler/mbmd (meters/rs485/iem3000.go)"
  - "iEM3100/3200 register list, http://www.aggsoft.com/serial-data-logger/tutorials/modbus-data-logging/farnell-iem3100-iem3200.htm"
notes:
  - "Schneider's register numbers are one higher than these addresses."
  - "The iEM3150, 3250 and 3350 do not count exported energy."
table: holding
points:
  voltage_l1: {address: 3027, type: float32, unit: V}
  voltage_l2: {address: 3029, type: float32, unit: V}
  voltage_l3: {address: 3031, type: float32, unit: V}
  current_l1: {address: 2999, type: float32, unit: A}
  current_l2: {address: 3001, type: float32, unit: A}
  current_l3: {address: 3003, type: float32, unit: A}
  power: {address: 3059, type: float32, unit: kW}
  reactive_power: {address: 3067, type: float32, unit: kvar}
  frequency: {address: 3109, type: float32, unit: Hz}
  energy_imported: {address: 3203, type: int64, unit: Wh, sentinel: [0x7FFFFFFFFFFFFFFF, 0x8000000000000000]}
  energy_exported: {address: 3207, type: int64, unit: Wh, sentinel: [0x7FFFFFFFFFFFFFFF, 0x8000000000000000]}
