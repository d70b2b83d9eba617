# A molten-salt tower of about the size of Solar Two: 1818 heliostats, 38 MW of heat, storage and a 10 MW turbine.
#
# `daq demo tower` runs this file against a simulated plant. For a real one, copy it, put in your own site, addresses
# and limits, and run `daq check` on the copy.
version: 1

site:
  name: Simulated tower plant
  latitude: 34.87
  longitude: -116.83
  elevation: 590
  timezone: America/Los_Angeles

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
          wind_b: {address: 2, type: uint16, scale: 0.1, unit: km/h, range: [0, 60], description: Cup anemometer}
          dew_point: {address: 3, type: int16, scale: 0.1, unit: degC, range: [-50, 40], description: Dew point}

  # The heliostat field's controller, and the thermocouple scanner at the top of the tower.
  tower:
    driver: modbus
    url: tcp://127.0.0.1:5021
    devices:
      - id: 1
        points:
          heliostats_tracking: {address: 0, range: [0, 1818], description: Heliostats that aim at the receiver}
          heliostats_stowed: {address: 1, range: [0, 1818], description: Heliostats in stow}
      - id: 2
        table: input
        points:
          # `repeat` writes an entry out once for each panel.
          metal_east_$(n): &thermocouple
            repeat: 1..6
            address: $(n - 1)
            type: int16
            scale: 0.1
            unit: degC
            range: [-30, 800]
            sentinel: 32767                 # what the scanner sends for a broken wire
            description: Back of the tubes of east panel $(n)
          metal_west_$(n): {<<: *thermocouple, address: $(n + 5), description: Back of the tubes of west panel $(n)}

  # The plant's control system.
  dcs:
    driver: opcua
    url: opc.tcp://127.0.0.1:4840
    points:
      t_in_a: &rtd
        node: "nsu=urn:tower;s=TT101A"
        unit: degC
        range: [0, 700]
        frozen: {for: 10min}                # a live RTD never repeats itself for so long
        description: Receiver inlet, RTD A
      t_in_b: {<<: *rtd, node: "nsu=urn:tower;s=TT101B", description: "Receiver inlet, RTD B"}
      t_out_a: {<<: *rtd, node: "nsu=urn:tower;s=TT102A", description: "Receiver outlet, RTD A"}
      t_out_b: {<<: *rtd, node: "nsu=urn:tower;s=TT102B", description: "Receiver outlet, RTD B"}
      t_east_$(n): {<<: *rtd, repeat: 1..6, node: "nsu=urn:tower;s=TT11$(n)", description: Outlet of east panel $(n)}
      t_west_$(n): {<<: *rtd, repeat: 1..6, node: "nsu=urn:tower;s=TT12$(n)", description: Outlet of west panel $(n)}
      flow_east: {node: "nsu=urn:tower;s=FT110", unit: kg/s, range: [-1, 70], description: Salt flow of the east circuit}
      flow_west: {node: "nsu=urn:tower;s=FT120", unit: kg/s, range: [-1, 70], description: Salt flow of the west circuit}
      level_hot: {node: "nsu=urn:tower;s=LT201", unit: m, range: [-0.1, 9], description: Level in the hot tank}
      level_cold: {node: "nsu=urn:tower;s=LT202", unit: m, range: [-0.1, 9], description: Level in the cold tank}
      t_hot_tank: {<<: *rtd, node: "nsu=urn:tower;s=TT201", description: Salt in the hot tank}
      t_cold_tank: {<<: *rtd, node: "nsu=urn:tower;s=TT202", description: Salt in the cold tank}
      charge_heat: {node: "nsu=urn:tower;s=QT201", unit: MW, description: Heat to the hot tank}
      turbine_heat: {node: "nsu=urn:tower;s=QT202", unit: MW, description: Heat to the steam generator}
      gross_power: {node: "nsu=urn:tower;s=JT301", unit: MW, description: Gross electric power}
      parasitic_power: {node: "nsu=urn:tower;s=JT302", unit: kW, description: Electric power that the plant uses}
      pump_power: {node: "nsu=urn:tower;s=JT303", unit: kW, description: Electric power of the salt pumps}
      tracing_power: {node: "nsu=urn:tower;s=JT304", unit: kW, description: Electric power of the heat tracing}

signals:
  # A pyrheliometer that fails, or strays from the other two, is left out.
  dni: {select: vote, of: [pyr_a.dni, dni_b, dni_c], tolerance: [3%, 10], description: Direct normal irradiance}
  t_in: {select: mean, of: [t_in_a, t_in_b], tolerance: 2, description: Receiver inlet temperature}
  t_out: {select: mean, of: [t_out_a, t_out_b], tolerance: 2, description: Receiver outlet temperature}
  # Stow must not depend on the calmer of two anemometers.
  wind: {select: highest, of: [mast.wind_speed, wind_b], description: Wind speed}
  flow: {formula: flow_east + flow_west, description: Salt flow through the receiver}
  net_power: {formula: gross_power - parasitic_power, description: Net electric power}
  # Entered by hand after each reflectometer round.
  cleanliness:
    manual: {default: 0.97, range: [0.5, 1], valid_for: 7d}
    unit: fraction
    description: Mirror reflectance as a share of clean

systems:
  receiver:
    kind: tower
    description: Heliostat field and receiver
    heliostats: 1818
    heliostat_area: 39.13                   # m2
    tracking: heliostats_tracking
    reflectivity: 0.92 * cleanliness
    # The share of the reflected light that meets the receiver, from an optical model of the field.
    field_factor:
      elevations: [0, 5, 15, 30, 50, 70, 90]
      azimuths: [0, 90, 180, 270]
      values:
        - [0.10, 0.10, 0.10, 0.10]
        - [0.33, 0.32, 0.35, 0.32]
        - [0.53, 0.52, 0.55, 0.52]
        - [0.63, 0.63, 0.65, 0.63]
        - [0.68, 0.68, 0.69, 0.68]
        - [0.71, 0.71, 0.71, 0.71]
        - [0.72, 0.72, 0.72, 0.72]
    fluid: solar-salt
    dni: dni
    flow: flow
    inlet: t_in
    outlet: t_out
    wind: wind
    ambient: mast.air_temperature
    # What the receiver should deliver, per m2 of mirror. `daq fit` finds such figures.
    expected: {basis: a fit to simulated days, eta0: 0.926, a1: 0.032, a8: 5e-10, a5: 75, headers: 0.45}
    # Two circuits of six panels in series. The first of each takes the receiver's inlet.
    panels:
      east_1: {flow: flow_east, outlet: t_east_1}
      east_$(n): {repeat: 2..6, flow: flow_east, inlet: t_east_$(n - 1), outlet: t_east_$(n)}
      west_1: {flow: flow_west, outlet: t_west_1}
      west_$(n): {repeat: 2..6, flow: flow_west, inlet: t_west_$(n - 1), outlet: t_west_$(n)}

  store:
    kind: storage
    description: Salt tanks
    fluid: solar-salt
    reference: 290
    hot: {level: level_hot, temperature: t_hot_tank, diameter: 11.6, heel: 0.6, low: 0.4, high: 7.9}     # m
    cold: {level: level_cold, temperature: t_cold_tank, diameter: 11.6, heel: 0.6, low: 0.4}
    capacity: 160000                        # kWh
    full_load: 30000                        # kW
    charge: charge_heat
    discharge: turbine_heat

  turbine:
    kind: power-block
    description: Turbine
    heat: turbine_heat
    gross: gross_power
    net: net_power
    parasitics: {salt_pumps: pump_power, heat_tracing: tracing_power}
    rated: 10200                            # kW

# What `daq report receiver`, `receiver-days`, `loss-test` and `convection` need beyond the system.
receivers:
  receiver:
    diameter: 5.1                           # m
    height: 6.2
    absorptance: 0.94
    emissivity: 0.88
    tubes: {outer_diameter: 0.021, inner_diameter: 0.0186, parallel: 128, conductivity: 20}
    dew_point: dew_point
    wind_direction: mast.wind_direction
    delivering: t_out > 510                 # cooler salt goes back to the cold tank
    panels:
      east_$(n): {repeat: 1..6, azimuth: $(30 * n - 15)}
      west_$(n): {repeat: 1..6, azimuth: $(375 - 30 * n)}
    operating_range: {outlet: [550, 580], wind: [0, 6.7]}
    metal: {of: metal_*, ramp_limit: 170}   # K/min
    uncertainty: {wall: 4, emissivity: 0.02}

# Each alarm says what is wrong and what to do about it.
alarms:
  outlet_hot:
    of: t_out
    above: 580
    deadband: 5
    for: 10s
    priority: high
    description: The salt leaves the receiver too hot, and breaks down above 600 degC
    action: Raise the flow, or take heliostats off the receiver.
  tubes_hot:
    when: max("metal_*") > 620
    for: 5s
    priority: high
    description: The back of a panel is above 620 degC
    action: Look for a blocked tube or a hot spot, and move the aim points off that panel.

# Lost links and bad sensors raise alarms by themselves. This only shortens one delay.
supervision:
  sensors: {for: 10s}

# The daemon publishes the demand; the field controller acts on it.
stow:
  field:
    system: receiver
    stowed: heliostats_stowed > 1780
    within: 3min
    insolation: {for: 15min}                # the receiver stays filled through shorter clouds
    wind:
      gust: {above: 22, release: 17}
      mean: {above: 15, release: 12}
    overtemperature: {warning: 590, trip: 600, ahead: 0s}
    freeze: {below: 250}

# Systematic standard uncertainties, in the standard unit or as a share of the reading.
uncertainty:
  flow_*: 1%
  t_in: 0.3
  t_out: 0.3
  t_east_*: 0.3
  t_west_*: 0.3
  dni: 1.25%
  cleanliness: 0.5%
  receiver.field_factor: 2%
  receiver.cp: 1%

# What `daq report losses` compares the plant with. The file beside this one holds one simulated day, to show the form;
# the demo writes its own. For a real plant, run your model (such as SAM) with the measured weather.
losses:
  receiver:
    model: tower-model.csv
    gross: gross_power
    cleanliness: cleanliness
    receiver_input: receiver.incident
    cycle_input: turbine_heat

web: {listen: "127.0.0.1:8080"}
