"""Sends the history to InfluxDB or VictoriaMetrics."""
