"""The `outputs` section, and the types that it shares with `notifications`."""

import re
from typing import Annotated, Literal, Self, TypeAlias
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from daq.config.base import OneOrMore, Period, Secret, Settings
from daq.core.tags import MAX_TAG_LENGTH
from daq.core.times import SECOND


def checked_url(text: str, *schemes: str, path: bool = True) -> str:
    """No message quotes the address, since it may hold a secret."""
    expected = f"expected an address that starts with {' or '.join(scheme + '://' for scheme in schemes)}"
    try:
        parts = urlsplit(text)
        if parts.scheme not in schemes or not parts.hostname or parts.port == 0 or re.search(r"[\s\x00-\x1f]", text):
            raise ValueError
    except ValueError:
        raise ValueError(f"{expected}, then a host and perhaps a port, without spaces") from None
    if "@" in parts.netloc:
        raise ValueError("must not hold a login; use the keys for that, which are kept secret")
    if not path and (parts.path.strip("/") or parts.query):
        raise ValueError("must end after the host and port")
    return text


def _influx_url(text: str) -> str:
    parts = urlsplit(checked_url(text, "http", "https"))
    if parts.query or parts.fragment or parts.path.rstrip("/").endswith(("/write", "/api/v2")):
        raise ValueError("write only the server's address, as in http://127.0.0.1:8086; the route is added to it")
    return text.rstrip("/")


def _pattern(text: str) -> str:
    if not re.fullmatch(r"[\w*]+(\.[\w*]+)*", text) or len(text) > MAX_TAG_LENGTH or text.count("*") > 5:
        raise ValueError(f"{text[:60]!r} is not a name or a pattern such as field.*.outlet, with at most five *")
    return text


def _one_line(text: str) -> str:
    if not text.strip() or not text.isprintable() or len(text) > 500:
        raise ValueError("expected one line of up to 500 characters")
    return text


def _topic(text: str) -> str:
    if re.search(r"[+#]|^\$", text) or not text.strip("/"):
        raise ValueError("must not hold + or #, or start with $")
    return text.rstrip("/")


def _listen(text: str) -> str:
    if not (found := re.fullmatch(r"([\w.-]+|\[[\da-fA-F:]+\]):(\d{1,5})", text)) or not 0 < int(found[2]) < 65536:
        raise ValueError("expected a host and a port, as in 127.0.0.1:4840")
    return text


Patterns = OneOrMore[Annotated[str, AfterValidator(_pattern)]]
Line = Annotated[str, AfterValidator(_one_line)]


class Login(Settings):
    username: Line | None = None
    """For a login with `password`."""
    password: Secret | None = None
    """Best written as `${VARIABLE}`."""

    @model_validator(mode="after")
    def _password_has_a_user(self) -> Self:
        if self.password and not self.username:
            raise ValueError("'password' needs 'username'")
        return self


class InfluxSettings(Login):
    """InfluxDB or VictoriaMetrics."""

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
    """In place of `bucket`, for the `/write` route of InfluxDB 1."""
    retention_policy: Line | None = None
    """With `database`. Default: the database's own."""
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


class PublisherSettings(Settings):
    tags: Patterns | None = None
    """The tags to publish: names, beginnings of names or patterns. Default: up to 200 main tags."""
    alarms: Patterns = ["*"]
    """The alarms to publish: names, beginnings of names, groups or patterns. Default: all."""
    every: Period = SECOND
    """The shortest time between updates of the values. Alarms and the stow demand never wait."""


class MqttSettings(PublisherSettings, Login):
    kind: Literal["mqtt"]
    """Publishes to an MQTT broker."""
    url: Annotated[str, AfterValidator(lambda text: checked_url(text, "mqtt", "mqtts", path=False))]
    """The broker: mqtt://host:1883, or mqtts://host:8883 for TLS."""
    topic: Annotated[Line, AfterValidator(_topic)] | None = None
    """What every topic starts with. No two daemons may share one. Default: `daq/` and the site's name."""
    client_id: Line | None = None
    """Default: one that is made from the topic."""
    ca_file: Line | None = None
    """A PEM file with the authority that signed the broker's certificate. Default: those of the system."""
    certificate: Line | None = None
    """A PEM file with this client's certificate, if the broker asks for one."""
    private_key: Line | None = None
    """A PEM file with the key of `certificate`, unless that file holds it."""

    @model_validator(mode="after")
    def _files_need_tls(self) -> Self:
        if (self.ca_file or self.certificate) and urlsplit(self.url).scheme != "mqtts":
            raise ValueError("certificates need an address that starts with mqtts://")
        if self.private_key and not self.certificate:
            raise ValueError("'private_key' needs 'certificate'")
        return self


class OpcuaSettings(PublisherSettings, Login):
    kind: Literal["opcua"]
    """Serves a read-only OPC UA address space."""
    listen: Annotated[str, AfterValidator(_listen)] = "127.0.0.1:4840"
    """The host and port to listen on. 0.0.0.0 opens it to the network."""
    security: Literal["none", "encrypt"] = "none"
    """With `encrypt`, messages are signed and encrypted, and no other kind of connection is served."""
    certificate: Line | None = None
    """The server's certificate, PEM or DER. Default: one that is made once and kept beside the history."""
    private_key: Line | None = None
    """The key of `certificate`."""
    trust: Line | None = None
    """A folder with the certificates of the clients that may connect. Default: any client."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.security == "none" and (self.username or self.certificate or self.trust):
            raise ValueError("a login and certificates need 'security: encrypt'")
        if bool(self.certificate) != bool(self.private_key):
            raise ValueError("give both 'certificate' and 'private_key'")
        if self.username and not self.password:
            raise ValueError("'username' needs 'password'")
        return self


OutputSettings: TypeAlias = Annotated[InfluxSettings | MqttSettings | OpcuaSettings, Field(discriminator="kind")]
