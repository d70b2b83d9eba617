"""Sends the history to InfluxDB or VictoriaMetrics."""

from daq.outputs.influx.settings import InfluxSettings
from daq.outputs.kinds import OutputKind

DECLARES = (OutputKind(settings=InfluxSettings, output=f"{__name__}.output:InfluxOutput"),)
