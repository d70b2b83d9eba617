# A tracking flat-plate field at Condat-sur-Vézère, France, replayed from its one-minute logs.
#
# The data is the Condat set of the package sunpeek-exampledata (CC BY-SA 4.0; SOLID Solar Energy Systems GmbH; plant
# by Newheat). It is not shipped: point `path` and the two fluid tables at your copy.
#
#   daq replay config/condat.yaml --data condat-history
#   daq accept iso24194 config/condat.yaml --data condat-history
#
# On 2 June 2020 one input module failed for 68 minutes: five temperatures read -50 and the pyranometers 0, and the
# means of the minutes on either side lie part-way. `range` rejects the -50, `max_rate` the part-way rows, and
# `valid_when` the pyranometers.
version: 1
site: {name: Condat, latitude: 45.124792, longitude: 1.232393, elevation: 91, timezone: UTC}
scan: 1min

sources:
  log:
    driver: logfile
    path: ../../shared/data/condat/Condat__*.csv
    points:
      flow: {column: Solar_Flow_rate (FT110.1), unit: m3/h, range: [-0.001, 0.04]}
      t_in: {column: T_in_SF (TT140.6), unit: degC, range: [-15, 200], max_rate: 40/min}
      t_east:
        <<: &outlet {unit: degC, range: [-15, 200], max_rate: 20/min, frozen: {for: 30min, when: flow > 0.001}}
        column: T_out_SF_East (TT140.8)
      t_west: {<<: *outlet, column: T_out_SF_West (TT140.7)}
      t_mixed: {<<: *outlet, column: T_out_SF (TT140.2)}
      t_air_1: {column: T_outdoor_1 (TT140.4), unit: degC, range: [-25, 55], max_rate: 10/min}
      t_air_2: {column: T_outdoor_2 (TT140.5), unit: degC, range: [-25, 55], max_rate: 10/min}
      gti_1:
        <<: &pyranometer
          unit: W/m2
          valid_when: good(t_air_1) or good(t_air_2)    # they share the module
          frozen: {for: 20min, when: sun.elevation > 5}
        column: Solar_GTI_irradiation_1 (SS175.2)
      gti_2: {<<: *pyranometer, column: Solar_GTI_irradiation_2 (SS175.1)}
      ghi: {<<: *pyranometer, column: Solar_Hor_irradiation (SS175.3)}
      wind: {column: Wind_speed (km/h), unit: km/h}
      tracker: {column: Tracker_position (°), unit: deg}
      logged_power: {column: SF_Power_calculation, unit: kW, description: The plant's own figure}

signals:
  ambient: {select: lowest, of: t_air_*, description: Air temperature from the sensor that is in the shade}
  gti: {select: first, of: [gti_1, gti_2], description: Irradiance in the collectors' plane}

fluids:
  coracon-30:
    cp: {file: ../../shared/data/condat/Coracon_SOL_5_heat_capacity.csv, columns: [7, 8]}
    density: {file: ../../shared/data/condat/Coracon_SOL_5_density.csv, columns: [7, 8]}

systems:
  field:
    kind: flat-plate
    aperture: 4212
    axis: north-south
    rotation_limit: 44
    fluid: coracon-30
    irradiance: gti
    flow: flow
    inlet: t_in
    outlet: t_east
    ambient: ambient
    wind: wind

health:
  drift:
    tolerance: {gti: 5%}
  irradiance: {ghi: ghi, tilted: gti_*}
  neighbours:
    outlets: {of: [t_east, t_west, t_mixed], tolerance: 3, when: flow > 0.005}

# There is no DNI, so the check takes formula 1. With --formula 2 it models the beam.
acceptance:
  iso24194:
    collector:                      # Savo SF500-15, Solar Keymark licence 011-7S2688 F, as SunPeek 0.7.31 lists it
      eta0hem: 0.812
      kb: [1, 1, 1, 0.99, 0.97, 0.91, 0.75, 0.42, 0]
      kb_along: [1, 1, 1, 0.99, 0.98, 0.94, 0.84, 0.59, 0]
      a1: 2.936
      a2: 0.009
      a5: 10200
    power: logged_power
    rotation: tracker               # the field often faces away from the sun
    rows: {spacing: 5.8, width: 2.591}
