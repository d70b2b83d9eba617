# The simulated plant of sam-tower.yaml, with its tanks and its turbine.
#
#   daq replay config/sam-tower-whole.yaml --data sam-tower
#   daq report storage config/sam-tower-whole.yaml --data sam-tower
#   daq report power-block config/sam-tower-whole.yaml --data sam-tower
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
      m_hot: {column: mass_tes_hot, unit: kg}
      m_cold: {column: mass_tes_cold, unit: kg}
      t_hot: {column: T_tes_hot, unit: degC}
      t_cold: {column: T_tes_cold, unit: degC}
      charge: {column: q_ch_tes, unit: MW}
      discharge: {column: q_dc_tes, unit: MW}
      heat_in: {column: q_pb, unit: MW}
      p_gross: {column: P_cycle, unit: MW}
      p_net: {column: P_out_net, unit: MW}
      p_receiver_pump: {column: P_tower_pump, unit: MW}
      p_tracking: {column: pparasi, unit: MW}
      p_cycle_pump: {column: cycle_htf_pump_power, unit: MW}
      p_storage_pump: {column: tes_htf_pump_power, unit: MW}
      p_cooling: {column: P_cooling_tower_tot, unit: MW}
      p_fixed: {column: P_fixed, unit: MW}
      p_balance: {column: P_plant_balance_tot, unit: MW}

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
  store:
    kind: storage
    fluid: sam-salt
    reference: 290
    hot: {mass: m_hot, temperature: t_hot, heel: 2025000}
    cold: {mass: m_cold, temperature: t_cold, heel: 2025000}
    full_load: 279130
    charge: charge
    discharge: discharge
  turbine:
    kind: power-block
    heat: heat_in
    gross: p_gross
    net: p_net
    rated: 115000
    parasitics:
      receiver_pump: p_receiver_pump
      tracking: p_tracking
      cycle_pump: p_cycle_pump
      storage_pump: p_storage_pump
      cooling: p_cooling
      fixed: p_fixed
      balance: p_balance
