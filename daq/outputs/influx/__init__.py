"""Sends the history to InfluxDB or VictoriaMetrics."""

from daq.outputs.influx.settings import InfluxSettings
from daq.outputs.kinds import OutputKind

DECLARES = (OutputKind(section="outputs", settings=InfluxSettings, module=f"{__name__}.output"),)
