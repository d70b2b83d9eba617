"""The keys of an output of the kind `mqtt`."""

import re
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, model_validator

from daq.config.outputs import Line, Login, PublisherSettings, checked_url


def _topic(text: str) -> str:
    if re.search(r"[+#]|^\$", text) or not text.strip("/"):
        raise ValueError("must not hold + or #, or start with $")
    return text.rstrip("/")


class MqttSettings(PublisherSettings, Login):
    file_keys = ("ca_file", "certificate", "private_key")

    kind: Literal["mqtt"]
    """Publishes to an MQTT broker."""
    url: Annotated[str, AfterValidator(lambda text: checked_url(text, "mqtt", "mqtts", path=False))]
    """The broker: mqtt://host:1883, or mqtts://host:8883 for TLS."""
    topic: Annotated[Line, AfterValidator(_topic)] | None = None
    """What every topic starts with. No two daemons may share one. Default: `daq/` and the site's name."""
    client_id: Line | None = None
    """Default: one that is made from the topic."""
    read_back: bool = True
    """Without MQTT 5, count as failing unless messages come back. Turn it off if the daemon may only write."""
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
