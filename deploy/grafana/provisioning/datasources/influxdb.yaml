apiVersion: 1
datasources:
  - name: heliodaq
    uid: heliodaq
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    user: grafana
    isDefault: true
    # timeInterval is the finest step of a plot. Make it no shorter than the scan.
    jsonData: {dbName: daq, httpMode: GET, timeInterval: 1s}
    secureJsonData: {password: $INFLUX_PASSWORD}
