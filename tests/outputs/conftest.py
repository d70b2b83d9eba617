from tests.support.certificates import tls
from tests.support.influx import influxdb, mock_server, victoria_metrics
from tests.support.mqtt import mosquitto
from tests.support.ntfy import ntfy
from tests.support.opcua_client import opcua_client

__all__ = ["influxdb", "mock_server", "mosquitto", "ntfy", "opcua_client", "tls", "victoria_metrics"]
