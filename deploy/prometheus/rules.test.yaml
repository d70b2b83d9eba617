# Each alert of rules.yaml fires for one daemon and not for its near miss. Run: promtool test rules rules.test.yaml
# A series has one value a minute: "0x9" is ten zeros, and "0+2x9" is ten values that rise by 2.
rule_files: [rules.yaml]
evaluation_interval: 1m
tests:
  - name: a daemon that is down, but not one missed scrape or another job
    interval: 1m
    input_series:
      - {series: 'up{job="heliodaq", instance="east"}', values: 1 0 0}
      - {series: 'up{job="heliodaq", instance="west"}', values: 1 1 0}
      - {series: 'up{job="node", instance="east"}', values: 0 0 0}
    alert_rule_test:
      - alertname: HeliodaqDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {job: heliodaq, instance: east, severity: critical}
            exp_annotations: {summary: "east does not answer, so nothing is recorded or alarmed"}

  - name: stalled scans, but not a start-up
    interval: 1m
    input_series:
      - {series: 'daq_scanning{instance="east"}', values: 1 0 0}
      - {series: 'daq_scanning{instance="west"}', values: 1 1 0}
      - {series: 'daq_scanning{instance="north"}', values: 1 1 1}
    alert_rule_test:
      - alertname: HeliodaqNotScanning
        eval_time: 2m
        exp_alerts:
          - exp_labels: {instance: east, severity: critical}
            exp_annotations: {summary: "east answers, but completes no scans"}

  - name: four restarts in half an hour, but not three
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="heliodaq", instance="east"}', values: 0 60 120 180 240x40}
      - {series: 'process_start_time_seconds{job="heliodaq", instance="west"}', values: 0 60 120 180x41}
      - {series: 'process_start_time_seconds{job="node", instance="east"}', values: 0+60x44}
    alert_rule_test:
      - alertname: HeliodaqRestarting
        eval_time: 25m
        exp_alerts:
          - exp_labels: {job: heliodaq, instance: east, severity: warning}
            exp_annotations: {summary: east has started 4 times in 30 minutes}
      - {alertname: HeliodaqRestarting, eval_time: 35m, exp_alerts: []}

  - name: a history fault and a refused reload, at once
    interval: 1m
    input_series:
      - {series: 'daq_history_fault{instance="east"}', values: 0 1}
      - {series: 'daq_history_fault{instance="west"}', values: 1 0}
      - {series: 'daq_reload_refused{instance="east"}', values: 1 0}
      - {series: 'daq_reload_refused{instance="west"}', values: 0 1}
    alert_rule_test:
      - alertname: HeliodaqHistoryFault
        eval_time: 1m
        exp_alerts:
          - exp_labels: {instance: east, severity: critical}
            exp_annotations: {summary: "The history of east cannot be written, or is damaged"}
      - alertname: HeliodaqReloadRefused
        eval_time: 1m
        exp_alerts:
          - exp_labels: {instance: west, severity: warning}
            exp_annotations: {summary: "The plant file of west has a mistake, so its next start will fail"}

  - name: under 1 GB, or 9 GB at 1.44 GB a day, but not 12 GB at that pace
    interval: 1m
    input_series:
      - {series: 'daq_disk_free_bytes{instance="east"}', values: 900000000x70}
      - {series: 'daq_disk_free_bytes{instance="west"}', values: 9000000000-1000000x70}
      - {series: 'daq_disk_free_bytes{instance="north"}', values: 12000000000-1000000x70}
      - {series: 'daq_disk_free_bytes{instance="south"}', values: 1100000000x70}
    alert_rule_test:
      - {alertname: HeliodaqDiskFillsUp, eval_time: 55m, exp_alerts: []}
      - alertname: HeliodaqDiskFillsUp
        eval_time: 70m
        exp_alerts:
          - exp_labels: {instance: east, severity: warning}
            exp_annotations: {summary: "The disk of east is nearly full, or will be within a week"}
          - exp_labels: {instance: west, severity: warning}
            exp_annotations: {summary: "The disk of west is nearly full, or will be within a week"}

  - name: scans of 0.6 s at a period of 1 s, but not at 2 s
    interval: 1m
    input_series:
      - {series: 'daq_scan_duration_seconds{instance="east"}', values: 0.6x10}
      - {series: 'daq_scan_interval_seconds{instance="east"}', values: 1x10}
      - {series: 'daq_scan_duration_seconds{instance="west"}', values: 0.6x10}
      - {series: 'daq_scan_interval_seconds{instance="west"}', values: 2x10}
    alert_rule_test:
      - {alertname: HeliodaqScansSlow, eval_time: 9m, exp_alerts: []}
      - alertname: HeliodaqScansSlow
        eval_time: 10m
        exp_alerts:
          - exp_labels: {instance: east, severity: warning}
            exp_annotations: {summary: Scans of east take more than half of their period}

  - name: 20 missed scans in ten minutes, but not 5, nor a count that a restart resets
    interval: 1m
    input_series:
      - {series: 'daq_scan_overruns_total{instance="east"}', values: 0+2x10}
      - {series: 'daq_scan_overruns_total{instance="west"}', values: 500x4 505x5}
      - {series: 'daq_scan_overruns_total{instance="north"}', values: 500x4 0x5}
    alert_rule_test:
      - alertname: HeliodaqScansMissed
        eval_time: 10m
        exp_alerts:
          - exp_labels: {instance: east, severity: warning}
            exp_annotations: {summary: east missed more than 10 scans in 10 minutes}

  - name: a link that is down for five minutes, but not for three
    interval: 1m
    input_series:
      - {series: 'daq_link_up{instance="east", link="bus"}', values: 0x5}
      - {series: 'daq_link_up{instance="east", link="dcs"}', values: 1 1 0x3}
      - {series: 'daq_link_up{instance="east", link="logger"}', values: 1x5}
    alert_rule_test:
      - alertname: HeliodaqLinkDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: east, link: bus, severity: warning}
            exp_annotations: {summary: bus does not answer east}

  - name: 30 failed requests in 15 minutes, but not 15, nor on a link that is down
    interval: 1m
    input_series:
      - {series: 'daq_link_up{link="bus"}', values: 1x30}
      - {series: 'daq_link_timeouts_total{link="bus"}', values: 0+1x30}
      - {series: 'daq_link_errors_total{link="bus"}', values: 0+1x30}
      - {series: 'daq_link_up{link="dcs"}', values: 1x30}
      - {series: 'daq_link_timeouts_total{link="dcs"}', values: 0+1x30}
      - {series: 'daq_link_errors_total{link="dcs"}', values: 0x30}
      - {series: 'daq_link_up{link="dead"}', values: 0x30}
      - {series: 'daq_link_timeouts_total{link="dead"}', values: 0+2x30}
      - {series: 'daq_link_errors_total{link="dead"}', values: 0x30}
    alert_rule_test:
      - {alertname: HeliodaqLinkUnreliable, eval_time: 20m, exp_alerts: []}
      - alertname: HeliodaqLinkUnreliable
        eval_time: 30m
        exp_alerts:
          - exp_labels: {link: bus, severity: info}
            exp_annotations: {summary: "bus answers, but often late or wrongly"}

  - name: an output that refuses or is over ten minutes behind, but not one that is nine behind
    interval: 1m
    input_series:
      - {series: 'daq_output_up{instance="east", output="influx"}', values: 0x5}
      - {series: 'daq_output_backlog_seconds{instance="east", output="influx"}', values: 0+60x5}
      - {series: 'daq_output_up{instance="east", output="fleet"}', values: 1x5}
      - {series: 'daq_output_backlog_seconds{instance="east", output="fleet"}', values: 660x5}
      - {series: 'daq_output_up{instance="west", output="fleet"}', values: 1x5}
      - {series: 'daq_output_backlog_seconds{instance="west", output="fleet"}', values: 540x5}
    alert_rule_test:
      - {alertname: HeliodaqOutputFailing, eval_time: 4m, exp_alerts: []}
      - alertname: HeliodaqOutputFailing
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: east, output: influx, severity: warning}
            exp_annotations: {summary: "influx refuses data from east, or is far behind"}
          - exp_labels: {instance: east, output: fleet, severity: warning}
            exp_annotations: {summary: "fleet refuses data from east, or is far behind"}

  - name: an urgent alarm that waits, but not a low or an acknowledged one
    interval: 1m
    input_series:
      - {series: 'daq_alarms{instance="east", state="unacknowledged", priority="high"}', values: 1x15}
      - {series: 'daq_alarms{instance="east", state="unacknowledged", priority="critical"}', values: 0x15}
      - {series: 'daq_alarms{instance="east", state="unacknowledged", priority="low"}', values: 1x15}
      - {series: 'daq_alarms{instance="east", state="acknowledged", priority="high"}', values: 1x15}
      - {series: 'daq_alarms{instance="west", state="unacknowledged", priority="critical"}', values: 2x15}
    alert_rule_test:
      - {alertname: HeliodaqAlarmUnattended, eval_time: 14m, exp_alerts: []}
      - alertname: HeliodaqAlarmUnattended
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: east, state: unacknowledged, priority: high, severity: warning}
            exp_annotations: {summary: A high alarm at east has waited for 15 minutes}
          - exp_labels: {instance: west, state: unacknowledged, priority: critical, severity: warning}
            exp_annotations: {summary: A critical alarm at west has waited for 15 minutes}
