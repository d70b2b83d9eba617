# These watch the daemon from outside, since one that is down raises no alarm. docs/installer/operations.md says what to do.
groups:
  - name: heliodaq
    rules:
      - alert: HeliodaqDown
        expr: up{job="heliodaq"} == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} does not answer, so nothing is recorded or alarmed"}
      - alert: HeliodaqNotScanning
        expr: daq_scanning == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} answers, but completes no scans"}
      - alert: HeliodaqRestarting
        expr: changes(process_start_time_seconds{job="heliodaq"}[30m]) > 3
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} has started {{ $value }} times in 30 minutes"}
      - alert: HeliodaqHistoryFault
        expr: daq_history_fault == 1
        labels: {severity: critical}
        annotations: {summary: "The history of {{ $labels.instance }} cannot be written, or is damaged"}
      - alert: HeliodaqDiskFillsUp
        expr: daq_disk_free_bytes < 1e9 or predict_linear(daq_disk_free_bytes[1d], 7 * 86400) < 0
        for: 1h
        labels: {severity: warning}
        annotations: {summary: "The disk of {{ $labels.instance }} is nearly full, or will be within a week"}
      - alert: HeliodaqScansSlow
        expr: avg_over_time(daq_scan_duration_seconds[10m]) > 0.5 * daq_scan_interval_seconds
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Scans of {{ $labels.instance }} take more than half of their period"}
      - alert: HeliodaqScansMissed
        expr: increase(daq_scan_overruns_total[10m]) > 10
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} missed more than 10 scans in 10 minutes"}
      - alert: HeliodaqLinkDown
        expr: daq_link_up == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.link }} does not answer {{ $labels.instance }}"}
      - alert: HeliodaqLinkUnreliable
        expr: increase(daq_link_timeouts_total[15m]) + increase(daq_link_errors_total[15m]) > 20 and daq_link_up == 1
        for: 15m
        labels: {severity: info}
        annotations: {summary: "{{ $labels.link }} answers, but often late or wrongly"}
      - alert: HeliodaqOutputFailing
        expr: daq_output_up == 0 or daq_output_backlog_seconds > 600
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.output }} refuses data from {{ $labels.instance }}, or is far behind"}
      - alert: HeliodaqReloadRefused
        expr: daq_reload_refused == 1
        labels: {severity: warning}
        annotations: {summary: "The plant file of {{ $labels.instance }} has a mistake, so its next start will fail"}
      - alert: HeliodaqAlarmUnattended
        expr: daq_alarms{state="unacknowledged", priority=~"high|critical"} > 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "A {{ $labels.priority }} alarm at {{ $labels.instance }} has waited for 15 minutes"}
