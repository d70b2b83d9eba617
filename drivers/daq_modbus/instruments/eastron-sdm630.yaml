description: Eastron SDM630 power meter
checked: not checked on hardware
source:
  - "The drivers volkszaehler/mbmd (meters/rs485/sdm.go) and nmakel/sdm_modbus"
notes:
  - "A public driver's default settings: 9600 8N1."
table: input
points:
  voltage_l1: {address: 0, type: float32, unit: V}
  voltage_l2: {address: 2, type: float32, unit: V}
  voltage_l3: {address: 4, type: float32, unit: V}
  current_l1: {address: 6, type: float32, unit: A}
  current_l2: {address: 8, type: float32, unit: A}
  current_l3: {address: 10, type: float32, unit: A}
  power: {address: 52, type: float32, unit: W}
  reactive_power: {address: 60, type: float32, unit: var}
  frequency: {address: 70, type: float32, unit: Hz}
  energy_imported: {address: 72, type: float32, unit: kWh}
  energy_exported: {address: 74, type: float32, unit: kWh}
