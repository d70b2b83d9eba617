from tests.support.influx import influxdb, mock_server, victoria_metrics

__all__ = ["influxdb", "mock_server", "victoria_metrics"]
