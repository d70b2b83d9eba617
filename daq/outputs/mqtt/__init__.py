"""Publishes the present state to an MQTT broker."""

from daq.outputs.kinds import OutputKind
from daq.outputs.mqtt.settings import MqttSettings

DECLARES = (OutputKind(settings=MqttSettings, output=f"{__name__}.output:MqttOutput"),)
