"""The keys of an output of the kind `influxdb`."""

from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, model_validator

from daq.config.base import Period, Secret
from daq.config.outputs import Line, Login, OutputSettings, Patterns, Proxy, checked_url
from daq.core.times import SECOND


def _influx_url(text: str) -> str:
    parts = urlsplit(checked_url(text, "http", "https"))
    if parts.query or parts.fragment or parts.path.rstrip("/").endswith(("/write", "/api/v2")):
        raise ValueError("write only the server's address, as in http://127.0.0.1:8086; the route is added to it")
    return text.rstrip("/")


class InfluxSettings(OutputSettings, Login, Proxy):
    """InfluxDB or VictoriaMetrics."""

    follows_history = url_may_be_secret = True

    kind: Literal["influxdb"]
    """A time-series database that takes InfluxDB's line protocol."""
    url: Annotated[str, AfterValidator(_influx_url)]
    """The server, as in http://127.0.0.1:8086."""
    bucket: Line | None = None
    """Where the data goes in InfluxDB 2 and 3. VictoriaMetrics takes any name."""
    org: Line | None = None
    """The organisation that owns the bucket. InfluxDB 2 needs it."""
    token: Secret | None = None
    """An API token that may write. Best written as `${VARIABLE}`."""
    database: Line | None = None
    """The database, in place of `bucket`, for the `/write` route of InfluxDB 1."""
    retention_policy: Line | None = None
    """The retention policy of `database`. Default: the database's own."""
    tags: Patterns = ["*"]
    """The tags to write: names, beginnings of names or patterns. Default: all."""
    compress: bool = False
    """Send with gzip, for a slow or metered link."""
    timeout: Period = 30 * SECOND
    """How long to wait for the answer to one write."""
    ca_file: Line | None = None
    """A PEM file with the authority that signed the server's certificate. Default: those of the system."""

    @model_validator(mode="after")
    def _one_route(self) -> Self:
        if bool(self.bucket) == bool(self.database):
            raise ValueError("give either 'bucket' (InfluxDB 2 and 3, VictoriaMetrics) or 'database' (InfluxDB 1)")
        if self.retention_policy and not self.database:
            raise ValueError("'retention_policy' needs 'database'")
        if self.token and self.username:
            raise ValueError("give either 'token' or 'username', not both")
        return self
