# Copy example.env to .env, fill it in, edit plant/plant.yaml, then: docker compose up -d --build
name: heliodaq

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging: {driver: local}

services:
  daq:
    <<: *service
    build: {context: ../.., dockerfile: deploy/container/Dockerfile}
    init: true
    read_only: true
    cap_drop: [ALL]
    tmpfs: [/tmp]
    stop_grace_period: 30s
    ports: ["127.0.0.1:8080:8080"]
    # devices: ["/dev/ttyUSB0:/dev/ttyUSB0"]
    environment:
      MODBUS_URL: ${MODBUS_URL:?see example.env}
      ADMIN_HASH: ${ADMIN_HASH:?see example.env}
      INFLUX_PASSWORD: ${INFLUX_WRITE_PASSWORD:?see example.env}
    volumes:
      # The folder, not the file: an editor replaces the file, and a reload would read the old one.
      - ./plant:/etc/heliodaq:ro
      - history:/data

  influxdb:
    <<: *service
    image: influxdb:1.8
    environment:
      INFLUXDB_DB: daq
      INFLUXDB_HTTP_AUTH_ENABLED: "true"
      INFLUXDB_HTTP_LOG_ENABLED: "false"
      INFLUXDB_REPORTING_DISABLED: "true"
      INFLUXDB_ADMIN_USER: admin
      INFLUXDB_ADMIN_PASSWORD: ${INFLUX_ADMIN_PASSWORD:?see example.env}
      INFLUXDB_WRITE_USER: daq
      INFLUXDB_WRITE_USER_PASSWORD: ${INFLUX_WRITE_PASSWORD:?see example.env}
      INFLUXDB_READ_USER: grafana
      INFLUXDB_READ_USER_PASSWORD: ${INFLUX_READ_PASSWORD:?see example.env}
    volumes:
      - influxdb:/var/lib/influxdb

  grafana:
    <<: *service
    image: grafana/grafana:11.6.0
    depends_on: [influxdb]
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?see example.env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/heliodaq.json
      INFLUX_PASSWORD: ${INFLUX_READ_PASSWORD:?see example.env}
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

volumes:
  history:
  influxdb:
  grafana:
