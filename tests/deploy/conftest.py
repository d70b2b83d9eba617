from tests.support.influx import influxdb, victoria_metrics  # noqa: F401
from tests.support.site import site  # noqa: F401
