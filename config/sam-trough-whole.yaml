# The simulated plant of sam-trough.yaml, with its tanks and its turbine.
#
#   daq replay config/sam-trough-whole.yaml --data sam-trough
#   daq report storage config/sam-trough-whole.yaml --data sam-trough
#   daq report power-block config/sam-trough-whole.yaml --data sam-trough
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
      m_hot: {column: mass_tes_hot, unit: kg}
      m_cold: {column: mass_tes_cold, unit: kg}
      t_hot: {column: T_tes_hot, unit: degC}
      t_cold: {column: T_tes_cold, unit: degC}
      charge: {column: q_ch_tes, unit: MW}
      discharge: {column: q_dc_tes, unit: MW}
      heat_in: {column: q_pb, unit: MW}
      p_gross: {column: P_cycle, unit: MW}
      p_net: {column: P_out_net, unit: MW}
      p_field_pump: {column: W_dot_field_pump, unit: MW}
      p_tracking: {column: W_dot_sca_track, unit: MW}
      p_cycle_pump: {column: cycle_htf_pump_power, unit: MW}
      p_storage_pump: {column: tes_htf_pump_power, unit: MW}
      p_cooling: {column: P_cooling_tower_tot, unit: MW}
      p_fixed: {column: P_fixed, unit: MW}
      p_balance: {column: P_plant_balance_tot, unit: MW}

fluids:
  sam-vp1:                          # SAM's Therminol VP-1, which holds 0.85 % more heat than the maker's table
    cp: [1509, 2.496, 7.888e-4]
    density: [1074, -0.6367, -7.762e-4]
    range: [12, 400]
  sam-salt:
    cp: {polynomial: [1.4387, 5e-6, 2e-7, -1e-10], unit: kJ/(kg K), temperature_unit: K}
    range: [260, 600]
    freezing_point: 238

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
  store:
    kind: storage
    fluid: sam-salt
    reference: 298                  # the oil returns at 293 degC, and the heat exchanger takes 5 K
    hot: {mass: m_hot, temperature: t_hot, heel: 4563000}
    cold: {mass: m_cold, temperature: t_cold, heel: 4563000}
    full_load: 311800
    charge: charge
    discharge: discharge
  turbine:
    kind: power-block
    heat: heat_in
    gross: p_gross
    net: p_net
    rated: 111000
    parasitics:
      field_pump: p_field_pump
      tracking: p_tracking
      cycle_pump: p_cycle_pump
      storage_pump: p_storage_pump
      cooling: p_cooling
      fixed: p_fixed
      balance: p_balance
