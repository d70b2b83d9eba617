"""Publishes the present state to an MQTT broker."""

from daq.outputs.kinds import OutputKind
from daq.outputs.mqtt.settings import MqttSettings

DECLARES = (OutputKind(section="outputs", settings=MqttSettings, module=f"{__name__}.output"),)
