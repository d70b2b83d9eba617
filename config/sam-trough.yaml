# A simulated trough plant: the default plant of NREL's System Advisor Model at Blythe, California, 1 to 10 June.
#
#   daq replay config/sam-trough.yaml --data sam-trough
#   daq export --data sam-trough --tags field.energy_total,field.efficiency_today
version: 1
site: {name: SAM trough, latitude: 33.61, longitude: -114.58, elevation: 82, timezone: UTC-8}
scan: 1h

sources:
  sam:
    driver: logfile
    path: ../../shared/data/sam-trough/sam_trough_*.csv
    time: {columns: timestamp, stamp: end}      # a row is the mean of the hour that ends at its stamp
    points:
      dni: {column: beam, unit: W/m2}
      flow: {column: m_dot_field_delivered, unit: kg/s}
      t_in: {column: T_field_cold_in, unit: degC}
      t_out: {column: T_field_hot_out, unit: degC}
      t_air: {column: tdry, unit: degC}
      wind: {column: wspd, unit: m/s}
      sam_power: {column: q_dot_htf_sf_out, unit: MW, description: "The field's output as SAM reports it"}

fluids:
  sam-vp1:                          # SAM's Therminol VP-1, which holds 0.85 % more heat than the maker's table
    cp: [1509, 2.496, 7.888e-4]
    density: [1074, -0.6367, -7.762e-4]
    range: [12, 400]

systems:
  field:
    kind: trough
    aperture: 965632
    axis: north-south
    fluid: sam-vp1
    dni: dni
    flow: flow
    inlet: t_in
    outlet: t_out
    wind: wind
    ambient: t_air
    windows: 3h
