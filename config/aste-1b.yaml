# A commercial trough plant of 50 MWe: Aste 1B in Spain, as hourly means of January to June 2016.
# The data is from the repository pacomunuera/csenergy-python (GPL-3.0). It is not shipped: point `path` at your copy.
#
#   daq replay config/aste-1b.yaml --data aste
#   daq report performance config/aste-1b.yaml --data aste --by month
#
# Nothing in the log says how much of the field is in focus. The report finds the turbine's ceiling by itself, and
# suggests the key `limited`. Read as local time, the stamps would put the sun after sunset.
version: 1
site: {name: Aste 1B, latitude: 39.1, longitude: -3.16, elevation: 651, timezone: Europe/Madrid}
scan: 1h

sources:
  log:
    driver: logfile
    path: ../../shared/data/aste-1b/aste_1b_*.csv
    time: {columns: date, format: "%d/%m/%Y %H:%M", timezone: UTC, stamp: start}
    points:
      dni: {column: DNI, unit: W/m2}
      t_air: {column: DryBulb, unit: degC}
      wind: {column: Wspd, unit: m/s}
      flow_$(n): {repeat: [NO, NE, SO, SE], column: SB.$(n).a.mf, unit: kg/s}
      t_in_$(n): {repeat: [NO, NE, SO, SE], column: SB.$(n).a.tin, unit: degC}
      t_out_$(n): {repeat: [NO, NE, SO, SE], column: SB.$(n).a.tout, unit: degC}
      gross: {column: GrossPower, unit: MW}
      net: {column: NetPower, unit: MW}

systems:
  field:
    kind: trough
    aperture: 411285.6              # 120 loops of 3427.38 m2
    axis: north-south
    fluid: dowtherm-a
    dni: dni
    ambient: t_air
    wind: wind
    subfields:
      NO: {aperture: 106248.78, flow: flow_NO, inlet: t_in_NO, outlet: t_out_NO}
      NE: {aperture: 95966.64, flow: flow_NE, inlet: t_in_NE, outlet: t_out_NE}
      SO: {aperture: 92539.26, flow: flow_SO, inlet: t_in_SO, outlet: t_out_SO}
      SE: {aperture: 116530.92, flow: flow_SE, inlet: t_in_SE, outlet: t_out_SE}

# Assumed for the example, and not the plant's own.
prices: {currency: EUR, heat_per_mwh: 45, wash_per_m2: 0.012}
