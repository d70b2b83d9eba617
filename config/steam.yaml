# A process-steam plant: fifteen trough rows heat oil for a kettle boiler, which feeds a factory's steam main at
# 1.03 MPa gauge. Its layout is that of the plant in report FWDC-TR-84-39.
#
# `daq demo steam` runs this file against a simulated plant. For a real one, copy it, put in your own site, addresses
# and limits, and run `daq check` on the copy.
version: 1

site:
  name: Simulated steam plant
  latitude: 34.77
  longitude: -84.97
  elevation: 0                              # sets the air pressure that is added to a gauge reading
  timezone: America/New_York

scan: 1s

sources:
  # The field controller and the weather station, behind one Modbus TCP gateway. Addresses count from zero.
  gateway:
    driver: modbus
    url: tcp://127.0.0.1:5020
    devices:
      - id: 1
        points:
          # `repeat` writes an entry out once for each row.
          t_row_$(n):
            {repeat: 01..15, address: $(n - 1), type: int16, scale: 0.1, unit: degC, range: [-30, 400],
             sentinel: 32767, description: Outlet of row $(n)}
          angle_$(n):
            {repeat: 01..15, address: $(n + 19), type: int16, scale: 0.1, unit: deg, range: [-120, 120],
             description: Rotation of row $(n); negative is east}
          rows_tracking: {address: 40, range: [0, 15], description: Rows in focus}
      - id: 2
        table: input
        points:
          # Two pyrheliometers, since a single one that drifts goes unnoticed for months.
          dni_a: &pyrheliometer
            {address: 0, type: int16, scale: 0.1, unit: W/m2, range: [-20, 1400], sentinel: 32767,
             description: Pyrheliometer A}
          dni_b: {<<: *pyrheliometer, address: 1, description: Pyrheliometer B}
          wind: {address: 2, scale: 0.01, unit: m/s, range: [0, 60], description: Wind speed}
          t_air: {address: 3, type: int16, scale: 0.01, unit: degC, range: [-40, 60], description: Air temperature}

  # Meters in the boiler house.
  meters:
    driver: modbus
    url: tcp://127.0.0.1:5021
    devices:
      - id: 1
        points:
          # `counter` adds the tag feedwater.total, which counts on through wraps, resets and glitches.
          feedwater:
            {address: 0, type: uint32, scale: 0.1, unit: kg, counter: {max_rate: 5000/h, wrap: 4294967296},
             description: Feedwater totaliser}
      - id: 2
        points:
          pump_power: {address: 0, type: float32, unit: kW, description: Electric power of the oil pump}
          drive_power: {address: 2, type: float32, unit: kW, description: Electric power of the drives and controls}

  # The boiler's control system.
  plc:
    driver: opcua
    url: opc.tcp://127.0.0.1:4840
    points:
      # The piping loss is a difference of a few kelvin between these four. Calibrate them as a set.
      t_in: &rtd
        node: "nsu=urn:steam;s=T100"
        unit: degC
        range: [-30, 350]
        frozen: {for: 30min}                # a live RTD never repeats itself for so long
        description: Oil into the field
      t_out: {<<: *rtd, node: "nsu=urn:steam;s=T101", description: Oil out of the field}
      t_boiler_in: {<<: *rtd, node: "nsu=urn:steam;s=T403", description: Oil into the boiler}
      t_boiler_out: {<<: *rtd, node: "nsu=urn:steam;s=T401", description: Oil out of the boiler}
      t_feed: {<<: *rtd, node: "nsu=urn:steam;s=T400", description: Feedwater temperature}
      flow: {node: "nsu=urn:steam;s=W100", unit: kg/h, range: [-0.1, 6], description: Oil flow}
      # Delivered in MPa gauge. `range`, formulas and limits use the standard unit, here bar gauge.
      steam_pressure: {node: "nsu=urn:steam;s=P400", unit: MPag, range: [-1.1, 25], description: Boiler pressure}
      level: {node: "nsu=urn:steam;s=L400", unit: "%", range: [0, 100], description: Boiler water level}
      steam_valve_open: {node: "nsu=urn:steam;s=ZS400", description: The valve to the steam main is open}
      steam_wanted: {node: "nsu=urn:steam;s=XS401", description: The factory takes steam}
      pump_called: {node: "nsu=urn:steam;s=XS600", description: The controller calls for the oil pump}
      mains_ok: {node: "nsu=urn:steam;s=XS700", description: The field has mains power}
      under_repair: {node: "nsu=urn:steam;s=HS701", description: The maintenance key switch is on}

signals:
  dni: {select: mean, of: [dni_a, dni_b], tolerance: [3%, 10], description: Direct normal irradiance}

fluids:
  # The simulated oil. For a real one, fit these polynomials in degC to its data sheet, or name a built-in fluid.
  site-oil: {cp: [1520, 2.9], range: [-30, 340]}

systems:
  solar:
    kind: process-steam
    description: Solar steam system
    aperture: 929                           # m2
    axis: north-south
    axis_tilt: 10                           # down toward the south
    collectors: 15
    tracking: rows_tracking
    fluid: site-oil
    dni: dni
    flow: flow
    inlet: t_in
    outlet: t_out
    wind: wind
    ambient: t_air
    # What clean collectors should deliver. `daq fit` finds such figures, and writes a file that can be named here.
    expected:
      basis: the simulated design
      eta0: 0.68
      incidence_modifier: [1, -0.06, -0.15]
      ground_cover: 0.46
      a1: 0.46                              # W/(m2 K)
      a5: 1400                              # J/(m2 K)
      sections: 4
      band: 10%
    # All that follows is optional. Each key adds a link to the energy chain.
    parasitic: pump_power + drive_power
    down: under_repair                      # for availability
    boiler:
      inlet: t_boiler_in
      outlet: t_boiler_out
      pressure: steam_pressure
      # Steam leaves once the boiler has reached the main's 10.3 bar. Until then, the heat makes good the night's loss.
      steaming: steam_valve_open and steam_pressure > 10.2
      feedwater_temperature: t_feed
      feedwater: feedwater.total
      loss_coefficient: 60                  # W/K; `daq report boiler-loss` finds it from the masses below
      water_mass: 1500                      # kg
      steel_mass: 1800                      # kg
    # `daq report loop-model` compares the plant with these.
    design:
      optical_efficiency: 68%
      incidence_modifier: [1, -6e-4, -7e-5]
      ground_cover: 0.46
      piping_loss: 195                      # W/K

alarms:
  feedwater_mismatch:
    when: abs(solar.feedwater_ratio_today - 1) > 0.15
    clear: abs(solar.feedwater_ratio_today - 1) < 0.1
    for: 30min
    priority: low
    description: Today's feedwater and the steam worked out from the oil's heat differ by more than 15 %
    action: Look for an open blowdown valve or a leak, then check the oil's flowmeter and the boiler's two RTDs.
  boiler_level_low:
    of: level
    below: 30
    deadband: 5
    for: 10s
    priority: high
    description: The boiler's tubes are about to be uncovered
    action: Check the feedwater pump and the level valve.

# The eight causes of stow. The daemon publishes the demand; the field controller acts on it.
stow:
  field:
    system: solar
    insolation: {below: 200, release: 250}
    no_demand: {when: not steam_wanted}
    wind:
      gust: {above: 20, release: 15}
      mean: {above: 14, release: 11}
    pump_failure: {when: pump_called and flow < 1, for: 10s, hold: 1min}
    power_loss: {when: not mains_ok}
    overtemperature: {warning: 290, trip: 305, release: 270, ahead: 0s}   # stows that row alone
    boiler_level: {of: level, above: 80, release: 70, hold: 20s}
    boiler_pressure: {of: steam_pressure, above: 12.5, release: 11, hold: 2min}
    rows:
      row_$(n): {repeat: 01..15, temperature: t_row_$(n), stowed: angle_$(n) < -95}

# Systematic standard uncertainties, in the standard unit or as a share of the reading.
uncertainty:
  flow: 1%
  t_in: 0.2
  t_out: 0.2
  dni: 1.25%
  solar.cp: 1.5%

web: {listen: "127.0.0.1:8080"}
