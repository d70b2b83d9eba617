# A parabolic-trough field of 16 loops in two subfields: about 35 MW of heat for a 13 MW turbine.
#
# `daq demo` runs this file against a simulated plant. For a real one, copy it, put in your own site, addresses and
# limits, and run `daq check` on the copy.
version: 1

site:
  name: Simulated trough plant
  latitude: 37.09
  longitude: -2.36
  elevation: 500
  timezone: Europe/Madrid

scan: 1s

sources:
  # The weather station: RS-485 instruments behind a Modbus TCP gateway.
  weather:
    driver: modbus
    url: tcp://127.0.0.1:5020
    devices:
      # A preset knows the instrument's registers, scale factor and status word. This gives the tag pyr_a.dni.
      - {id: 1, name: pyr_a, instrument: kipp-zonen-shp1, pick: [dni]}
      - {id: 2, name: mast, instrument: lufft-ws, pick: [wind_speed, wind_direction, air_temperature]}
      # Any other device is described point by point. Addresses count from zero.
      - id: 3
        table: input
        points:
          dni_b: &radiometer
            {address: 0, type: int16, scale: 0.1, unit: W/m2, range: [-20, 1400], sentinel: 32767,
             description: Pyrheliometer B}
          dni_c: {<<: *radiometer, address: 1, description: Pyrheliometer C}
          ghi: {<<: *radiometer, address: 2, description: Global horizontal irradiance}
          dhi: {<<: *radiometer, address: 3, description: Diffuse horizontal irradiance}
          wind_b: {address: 4, type: uint16, scale: 0.1, unit: km/h, range: [0, 60], description: Cup anemometer}

  # The field controller. `repeat` writes an entry out once for each loop.
  rows:
    driver: modbus
    url: tcp://127.0.0.1:5021
    devices:
      - id: 1
        points:
          t_loop_$(n):
            repeat: 01..16
            address: $(n - 1)
            type: int16
            scale: 0.1
            unit: degC
            range: [0, 450]
            sentinel: 32767                 # what the controller sends for a broken wire
            description: Outlet of loop $(n)
          angle_$(n):
            repeat: 01..16
            address: $(100 + 2 * (n - 1))
            type: float32
            order: CDAB                     # low word first
            unit: deg
            range: [-120, 120]
            description: Rotation of loop $(n); negative is east
          tracking_east: {address: 200, description: Collectors in focus in the east subfield}
          tracking_west: {address: 201, description: Collectors in focus in the west subfield}
          pump_running: {table: discrete, address: 0, description: The oil pump runs}

  # The plant's control system.
  dcs:
    driver: opcua
    url: opc.tcp://127.0.0.1:4840
    points:
      t_in_a: &rtd
        node: "nsu=urn:trough;s=TT101A"
        unit: degC
        range: [0, 450]
        frozen: {for: 10min}                # a live RTD never repeats itself for so long
        description: Field inlet, RTD A
      t_in_b: {<<: *rtd, node: "nsu=urn:trough;s=TT101B", description: "Field inlet, RTD B"}
      t_out_a: {<<: *rtd, node: "nsu=urn:trough;s=TT102A", description: "Field outlet, RTD A"}
      t_out_b: {<<: *rtd, node: "nsu=urn:trough;s=TT102B", description: "Field outlet, RTD B"}
      t_east: {<<: *rtd, node: "nsu=urn:trough;s=TT110", description: Outlet of the east subfield}
      t_west: {<<: *rtd, node: "nsu=urn:trough;s=TT120", description: Outlet of the west subfield}
      # `range` is in the standard unit, here m3/s.
      flow: {node: "nsu=urn:trough;s=FT101", unit: m3/h, range: [-0.01, 0.3], description: Oil flow into the field}
      flow_east: {node: "nsu=urn:trough;s=FT110", unit: m3/h, range: [-0.01, 0.15], description: Oil flow to the east}
      flow_west: {node: "nsu=urn:trough;s=FT120", unit: m3/h, range: [-0.01, 0.15], description: Oil flow to the west}
      gross_power: {node: "nsu=urn:trough;s=JT301", unit: MW, description: Gross electric power}
      parasitic_power: {node: "nsu=urn:trough;s=JT302", unit: kW, description: Electric power that the plant uses}

signals:
  # A pyrheliometer that fails, or strays from the other two, is left out.
  dni: {select: vote, of: [pyr_a.dni, dni_b, dni_c], tolerance: [3%, 10], description: Direct normal irradiance}
  t_in: {select: mean, of: [t_in_a, t_in_b], tolerance: 2, description: Field inlet temperature}
  t_out: {select: mean, of: [t_out_a, t_out_b], tolerance: 2, description: Field outlet temperature}
  # Stow must not depend on the calmer of two anemometers.
  wind: {select: highest, of: [mast.wind_speed, wind_b], description: Wind speed}
  net_power: {formula: gross_power - parasitic_power, description: Net electric power}
  cleanliness:
    manual: {default: 0.97, range: [0.5, 1], valid_for: 7d}
    unit: fraction
    description: Mirror reflectance as a share of clean, from the reflectometer round

systems:
  field:
    kind: trough
    description: Solar field
    aperture: 52320                         # m2
    axis: north-south
    fluid: therminol-vp1
    dni: dni
    flow: flow
    inlet: t_in
    outlet: t_out
    wind: wind
    ambient: mast.air_temperature
    # What the field should deliver. `daq fit` finds such figures, and writes a file that can be named here instead.
    expected:
      basis: the simulated design
      eta0: 0.75
      incidence_modifier: [1, 0.0506, -0.1763]
      end_loss: 0.0142
      ground_cover: 0.334
      a1: 0.065                             # W/(m2 K)
      a8: 1.7e-9                            # W/(m2 K4)
      a5: 900                               # J/(m2 K)
      sections: 2
    subfields:
      east:
        aperture: 26160
        collectors: 32
        tracking: tracking_east
        flow: flow_east
        outlet: t_east
        loops:
          loop_$(n): {repeat: 01..08, aperture: 3270, outlet: t_loop_$(n)}
      west:
        aperture: 26160
        collectors: 32
        tracking: tracking_west
        flow: flow_west
        outlet: t_west
        loops:
          loop_$(n): {repeat: 09..16, aperture: 3270, outlet: t_loop_$(n)}

# Each alarm says what is wrong and what to do about it.
alarms:
  outlet_hot:
    of: t_out
    above: 397
    deadband: 3
    for: 10s
    priority: high
    description: The oil leaves the field too hot, and ages quickly above 400 degC
    action: Raise the flow, or defocus collectors until the outlet is below 394 degC.
  low_flow:
    of: field.mass_flow
    below: 20
    deadband: 4
    for: 10s
    suppress: not pump_running
    priority: high
    description: The pump runs, but little oil flows
    action: Check the pump's speed, the strainer and the subfield valves.
  subfields_unbalanced:
    of: t_east
    from: t_west
    beyond: 15
    deadband: 3
    for: 10min
    priority: low
    description: The two subfields' outlets differ by more than 15 K
    action: Look for defocused collectors, then trim the subfield valves.

# Lost links and bad sensors raise alarms by themselves. This only shortens one delay.
supervision:
  sensors: {for: 10s}

# Drifting partners and odd loops are found by default. This adds the checks of one radiometer against the others.
health:
  irradiance: {dni: [pyr_a.dni, dni_b, dni_c], ghi: ghi, dhi: dhi}

# The daemon publishes the demand; the field controller acts on it.
stow:
  field:
    system: field
    # These two times are short so that the demo's gust is soon over. Real drives need minutes to reach stow, and a
    # real field waits ten minutes or more after a gust.
    within: 45s
    wind:
      gust: {above: 20, release: 15, hold: 2min}
      mean: {above: 14, release: 11}
    pump_failure: {when: not pump_running, for: 3s, hold: 1min}
    overtemperature: {warning: 402, trip: 410, ahead: 0s}
    rows:
      east.loop_$(n): {repeat: 01..08, stowed: angle_$(n) < -95}
      west.loop_$(n): {repeat: 09..16, stowed: angle_$(n) < -95}

# Systematic standard uncertainties, in the standard unit or as a share of the reading.
uncertainty:
  flow: 1%
  flow_east: 1.5%
  flow_west: 1.5%
  t_in: 0.5
  t_out: 0.5
  t_east: 1.0
  t_west: 1.0
  dni: 1.25%
  field.cp: 1.25%
  field.density: 0.3%
  cleanliness: 0.5%

# The agreed test plan. What is left out is as NREL/SR-5500-48895 proposes.
acceptance:
  reflectivity: cleanliness
  parasitic: parasitic_power
  # The guideline asks for runs on three days and ten days of energy. The demo's history is shorter.
  power: {days: 1, max_uncertainty: 5%}
  energy: {duration: 3d}
  model:
    trough:
      optical_efficiency: 77%
      incidence_modifier: [1, 0.0506, -0.1763]
      focal_length: 2.11
      collector_length: 148.5
      width: 5.77
      row_spacing: 17.3
      heat_loss: [0.64, 0.0573, 4.4e-6, 1.18e-7, 1.177e-9]    # W/m2, over the oil's mean temperature above the air's

# What `daq report losses` compares the plant with. The file beside this one holds one simulated day, to show the form;
# the demo writes its own. For a real plant, run your model (such as SAM) with the measured weather.
losses:
  field:
    model: trough-model.csv
    gross: gross_power
    cleanliness: cleanliness

# Made-up prices, with which `daq report performance` gives each loss its worth.
prices: {currency: EUR, heat_per_mwh: 45, wash_per_m2: 0.012}

# To send everything to InfluxDB as well:
# outputs:
#   influx: {kind: influxdb, url: "http://influx.example:8086", org: plant, bucket: daq, token: "${INFLUX_TOKEN}"}

web: {listen: "127.0.0.1:8080"}
