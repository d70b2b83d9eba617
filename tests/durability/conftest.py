from tests.support.influx import influxdb  # noqa: F401
from tests.support.site import site  # noqa: F401
