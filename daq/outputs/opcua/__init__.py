"""Serves the present state over OPC UA."""

from daq.outputs.kinds import OutputKind
from daq.outputs.opcua.settings import OpcuaSettings

DECLARES = (OutputKind(settings=OpcuaSettings, output=f"{__name__}.output:OpcuaOutput"),)
