# A simulated molten-salt tower: the default plant of NREL's System Advisor Model at Blythe, California, 1 to 10 June.
#
#   daq replay config/sam-tower.yaml --data sam-tower
#   daq export --data sam-tower --tags tower.energy_total,tower.efficiency_today
version: 1
site: {name: SAM tower, latitude: 33.61, longitude: -114.58, elevation: 82, timezone: UTC-8}
scan: 1h

sources:
  sam:
    driver: logfile
    path: ../../shared/data/sam-tower/sam_tower_*.csv
    time: {columns: timestamp, stamp: end}      # a row is the mean of the hour that ends at its stamp
    points:
      dni: {column: beam, unit: W/m2}
      flow: {column: m_dot_rec, unit: kg/s}
      t_in: {column: T_rec_in, unit: degC}
      t_out: {column: T_rec_out, unit: degC}    # reads 0 while the receiver is off
      t_air: {column: tdry, unit: degC}
      wind: {column: wspd, unit: m/s}
      optical: {column: eta_field, unit: fraction, description: "The field's optical efficiency, with reflectivity"}
      focused: {column: defocus, unit: fraction, description: Share of the heliostats that aim at the receiver}
      sam_power: {column: Q_thermal, unit: MW, description: "The receiver's output as SAM reports it"}

fluids:
  sam-salt:                         # SAM's solar salt, which holds 0.7 % less heat than the built-in one
    cp: {polynomial: [1.4387, 5e-6, 2e-7, -1e-10], unit: kJ/(kg K), temperature_unit: K}
    range: [260, 600]
    freezing_point: 238

systems:
  tower:
    kind: tower
    aperture: 1348316               # 9339 heliostats
    tracking: focused
    field_factor: optical
    fluid: sam-salt
    dni: dni
    flow: flow
    inlet: t_in
    outlet: t_out
    wind: wind
    ambient: t_air
    windows: 3h
