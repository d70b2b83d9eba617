# For prometheus.yml. Make the token with: daq token prometheus --role viewer
rule_files: [rules.yaml]
scrape_configs:
  - job_name: heliodaq
    scrape_interval: 15s
    authorization: {credentials_file: /etc/prometheus/heliodaq.token}
    static_configs:
      - targets: ["127.0.0.1:8080"]
