# A measured flat-plate field: the Arcon South array of the Fernheizwerk Graz, 16 to 23 May 2017.
# The data (doi:10.5281/zenodo.7741084) and the fluid's tables are copyright SOLID Solar Energy Systems GmbH, CC BY-SA 4.0.
#
#   daq replay config/fhw-arcon-south.yaml --data fhw
#   daq export --data fhw --tags array.energy_total,array.efficiency_today
#   daq accept iso24194 config/fhw-arcon-south.yaml --data fhw
version: 1
site: {name: FHW Arcon South, latitude: 47.047201, longitude: 15.436428, elevation: 344, timezone: Europe/Vienna}
scan: 1min

sources:
  logger:
    driver: logfile
    path: ../../shared/data/fhw-arcon-south/FHW__array_ArcS__*.csv
    time: {columns: timestamps_UTC, timezone: UTC}
    points:
      flow: {column: vf, unit: m3/s}
      t_in: {column: te_in, unit: K}
      t_out: {column: te_out, unit: K}
      t_row_$(n): {repeat: 4, column: te_out_row$(n), unit: K}
      t_air: {column: te_amb, unit: K}
      dni: {column: rd_dni, unit: W/m2}
      g_plane: {column: rd_gti, unit: W/m2, description: "Global irradiance in the collectors' plane"}
      g_beam: {column: rd_bti, unit: W/m2, description: "Beam irradiance in the collectors' plane"}
      g_diffuse: {column: rd_dti, unit: W/m2, description: "Diffuse irradiance in the collectors' plane"}
      wind: {column: ve_wind, unit: m/s}
      shadowed: {column: is shadowed}

fluids:
  pekasolar:
    cp: {file: "../../shared/data/fhw-arcon-south/Pekasolar, pdf export, heat capacity.csv", unit: kJ/(kg K)}
    density: {file: "../../shared/data/fhw-arcon-south/Pekasolar, pdf export, density.csv"}

systems:
  array:
    kind: flat-plate
    aperture: 515.66                # the gross area, to which the collectors' data sheet refers
    tilt: 30
    azimuth: 180
    fluid: pekasolar
    irradiance: g_plane
    dni: dni
    flow: flow
    flow_at: inlet
    inlet: t_in
    outlet: t_out
    wind: wind
    ambient: t_air
    loops:                          # the rows have no flowmeters, so each gives only its temperature rise
      row_$(n): {repeat: 4, outlet: t_row_$(n)}

# Assumed for the example: usual figures for good instruments, not the owners' own.
uncertainty:
  flow: 0.5%
  t_in: 0.1
  t_out: 0.1
  t_air: 0.3
  g_*: 1.5%
  array.cp: 1%
  array.density: 0.5%

acceptance:
  iso24194:
    collector:                      # Arcon HTHEATstore 35/10
      eta0b: 0.745
      kb: [1, 0.99, 0.97, 0.94, 0.90, 0.82, 0.65, 0.32, 0]
      kd: 0.93
      a1: 2.067
      a2: 0.009
      a5: 7313
    beam: g_beam
    diffuse: g_diffuse
    shadowed: shadowed
