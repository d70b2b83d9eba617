apiVersion: 1
providers:
  - name: heliodaq
    type: file
    options: {path: /etc/grafana/dashboards}
