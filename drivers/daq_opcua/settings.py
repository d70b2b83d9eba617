"""The plant file's keys for an OPC UA source."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, PlainValidator, WithJsonSchema

from daq.config.base import Duration, Integer, OneOrMore, Period, Secret, Settings, Tag
from daq.config.points import PointSettings
from daq.config.sources import SourceSettings
from daq.core.times import MINUTE, SECOND
from daq_opcua.nodes import Node, parse_node

DEFAULT_PORT = 4840


def _url(text: str) -> str:
    if "@" in text:
        raise ValueError("keep the login out of the address; use the keys `username` and `password`")
    try:
        parts = urlsplit(text.strip())
        if parts.scheme == "opc.tcp" and parts.hostname and parts.port != 0 and not re.search(r"\s", parts.netloc):
            parts.hostname.encode("idna")
            port = "" if parts.port else f":{DEFAULT_PORT}"
            return parts._replace(netloc=parts.netloc.rstrip(":") + port).geturl()
    except ValueError:
        pass
    raise ValueError(f"{text.partition('?')[0][:80]!r} is not an OPC UA address; write it as opc.tcp://host:4840")


def _node(value: Any) -> Node:
    return value if isinstance(value, Node) else parse_node(str(value))


def _fingerprint(text: str) -> str:
    digits = re.sub(r"[\s:]", "", text).lower()
    if not re.fullmatch(r"[0-9a-f]{64}", digits):
        hint = "; this one is SHA-1" if len(digits) == 40 else ""
        raise ValueError(f"expected a SHA-256 fingerprint of 64 hexadecimal digits, as `daq browse` shows it{hint}")
    return digits


NodeId = Annotated[Node, PlainValidator(_node), WithJsonSchema({"type": "string", "title": "node id"})]


class OpcUaPoint(PointSettings):
    node: NodeId
    """The variable: `nsu=URI;s=NAME`, or with `i=`, `g=` or `b=`. `ns=2;...` works too, but an index can move."""
    type: Literal["number", "string"] = "number"
    """`number` takes any numeric type, a Boolean or a DateTime. With `string`, each new text is an event."""
    index: Annotated[Integer, Field(ge=0, lt=2**31)] | None = None
    """The element of an array, counted from 0. A matrix counts row by row."""
    bit: Annotated[Integer, Field(ge=0, le=63)] | None = None
    """One bit of an integer; 0 is the least significant."""


class ConnectionSettings(Settings):
    url: Annotated[str, AfterValidator(_url)]
    """The server: `opc.tcp://host:4840`, with a path if it has one."""
    timeout: Period = 4 * SECOND
    """How long to wait for each reply."""
    max_nodes: Annotated[Integer, Field(ge=1, le=100_000)] | None = None
    """Most nodes in one request. Default: the server's own limit, up to 1000."""
    security: Literal["none", "sign", "encrypt"] = "none"
    """Whether messages are signed, or signed and encrypted. A weaker mode is never used instead."""
    policy: (
        Literal["Aes256_Sha256_RsaPss", "Aes128_Sha256_RsaOaep", "Basic256Sha256", "Basic256", "Basic128Rsa15"] | None
    ) = None
    """The algorithms. Default: the first of the first three that the server offers. The last two are deprecated."""
    certificate: str | None = None
    """The file with this client's certificate, DER or PEM. It is made if neither it nor `private_key` exists."""
    private_key: str | None = None
    """The file with the key of `certificate`."""
    private_key_password: Secret | None = None
    """Opens `private_key`, if that is encrypted."""
    server_fingerprint: OneOrMore[Annotated[str, AfterValidator(_fingerprint)]] = []
    """The SHA-256 fingerprint of the server's certificate. List two while it is being replaced."""
    trust: str | None = None
    """A file or folder with trusted certificates, of servers or of their authorities, and revocation lists."""
    username: str | None = None
    """Log in as this user. Default: anonymous."""
    password: Secret | None = None
    """The password of `username`."""
    insecure_login: bool = False
    """Send the password even in clear, or to a server whose certificate is not checked."""
    user_certificate: str | None = None
    """Log in with the certificate in this file, in place of a name and password."""
    user_key: str | None = None
    """The file with the key of `user_certificate`."""
    user_key_password: Secret | None = None
    """Opens `user_key`, if that is encrypted."""

    @property
    def checks_server(self) -> bool:
        return bool(self.server_fingerprint or self.trust)

    def conflicts(self) -> Iterator[tuple[str, str]]:
        """Keys that do not go together: the key to point at, and why."""
        for key, needed in (
            ("certificate", "private_key"),
            ("private_key", "certificate"),
            ("private_key_password", "private_key"),
            ("username", "password"),
            ("password", "username"),
            ("user_certificate", "user_key"),
            ("user_key", "user_certificate"),
            ("user_key_password", "user_key"),
        ):
            if getattr(self, key) is not None and getattr(self, needed) is None:
                yield key, f"`{key}` needs `{needed}` as well"
        for key in ("certificate", "private_key", "trust", "username", "user_certificate", "user_key"):
            if getattr(self, key) == "":
                yield key, f"`{key}` is empty"
        if self.username and self.user_certificate:
            yield "user_certificate", "log in with either `username` or `user_certificate`, not both"
        name_the_server = "`server_fingerprint` (`daq browse` shows it) or `trust`"
        if self.security == "none":
            for key in ("certificate", "policy"):
                if getattr(self, key):
                    yield key, f"`{key}` has no effect without `security: sign` or `security: encrypt`"
            if self.username and not self.checks_server and not self.insecure_login:
                risk = "the password would go to whoever answers at this address"
                yield "username", f"{risk}; add {name_the_server}, or accept that with `insecure_login: true`"
            return
        if self.certificate is None and self.private_key is None:
            files = "`certificate` and `private_key`; name two new files to have them made"
            yield "security", f"`security: {self.security}` needs {files}"
        if not self.checks_server:
            yield "security", f"`security: {self.security}` needs {name_the_server} to recognise the server"


class OpcUaSettings(ConnectionSettings, SourceSettings):
    """An OPC UA server."""

    mode: Literal["poll", "subscribe"] = "poll"
    """Read every point at each interval, or have the server send changes."""
    max_age: Duration | None = None
    """How old a value from the server's cache may be. Default: half of `interval`, and at most 5s."""
    timestamp: Literal["acquisition", "source"] = "acquisition"
    """With `source`, each point gets a tag `TAG.source_time`, and the database is stamped with it."""
    max_skew: Period = MINUTE
    """A source time that is further than this from the daemon's clock gives way to the time of acquisition."""
    points: dict[Tag, OpcUaPoint]
    """The tags that it delivers."""
