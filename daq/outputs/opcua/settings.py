"""The keys of an output of the kind `opcua`."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, model_validator

from daq.config.outputs import Line, Login, PublisherSettings


def _listen(text: str) -> str:
    if not (found := re.fullmatch(r"([\w.-]+|\[[\da-fA-F:]+\]):(\d{1,5})", text)) or not 0 < int(found[2]) < 65536:
        raise ValueError("expected a host and a port, as in 127.0.0.1:4840")
    return text


class OpcuaSettings(PublisherSettings, Login):
    file_keys = ("certificate", "private_key", "trust")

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
