"""The `notifications` section."""

import re
from typing import Annotated, Literal, Self, TypeAlias
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, field_validator, model_validator

from daq.config.base import Duration, Integer, OneOrMore, Period, Secret, Settings
from daq.config.outputs import Line, Login, Patterns, checked_url
from daq.core.alarms import Priority
from daq.core.times import MINUTE, SECOND

_CREDENTIAL = re.compile(r"auth|token|secret|password|cookie|api.?key", re.IGNORECASE)


def _header_name(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,100}", text):
        raise ValueError("a header's name is letters, digits and hyphens")
    return text


def _address(text: str) -> str:
    if not re.fullmatch(r"[\w!#$%&'*+/=?^`{|}~.-]{1,64}@[\w.-]{1,190}", text, re.ASCII):
        raise ValueError(f"{text[:60]!r} is not one plain e-mail address, such as ops@example.com")
    return text


HeaderName = Annotated[str, AfterValidator(_header_name)]
Address = Annotated[str, AfterValidator(_address)]


class ReceiverRules(Settings):
    priority: Priority = "low"
    """The lowest priority that this receiver is told about."""
    alarms: Patterns = ["*"]
    """The alarms that it is told about: names, beginnings of names, groups or patterns. Default: all."""
    after: Duration = 0
    """For escalation: tell it only of alarms that are still unacknowledged after this long."""
    remind: Period | None = None
    """Tell it again at this interval while an alarm stands unacknowledged."""
    cleared: bool = True
    """Also tell it when an alarm that it was told about has ended."""
    flood: Integer = Field(default=10, ge=1, le=1000)
    """More notices than this in 10 minutes are a flood, and are gathered into digests."""
    digest: Period = 2 * MINUTE
    """The time between digests during a flood."""
    timeout: Period = 30 * SECOND
    """How long to wait for the receiver's answer."""
    ca_file: Line | None = None
    """A PEM file with the authority that signed the server's certificate. Default: those of the system."""


class WebhookSettings(ReceiverRules):
    kind: Literal["webhook"]
    """Posts JSON to an address."""
    url: Annotated[str, AfterValidator(lambda text: checked_url(text, "http", "https"))] | None = None
    """The address to post to."""
    url_secret: Secret | None = None
    """In place of `url`, for an address that is itself a secret, as those of chat services are."""
    token: Secret | None = None
    """Sent as `Authorization: Bearer TOKEN`."""
    token_header: HeaderName | None = None
    """Send `token` as the whole value of this header instead."""
    headers: dict[HeaderName, Line] = {}
    """Further headers, without secrets."""

    @field_validator("headers")
    @classmethod
    def _no_credentials(cls, headers: dict[str, str]) -> dict[str, str]:
        for name in filter(_CREDENTIAL.search, headers):
            raise ValueError(f"write 'token_header: {name}' and put its value under 'token', which is kept secret")
        return headers

    @model_validator(mode="after")
    def _one_address(self) -> Self:
        if bool(self.url) == bool(self.url_secret):
            raise ValueError("give either 'url' or 'url_secret'")
        if self.token_header and not self.token:
            raise ValueError("'token_header' needs 'token'")
        return self


class EmailSettings(ReceiverRules, Login):
    kind: Literal["email"]
    """Sends e-mail."""
    url: Annotated[str, AfterValidator(lambda text: checked_url(text, "smtp", "smtps", path=False))]
    """The mail server: smtp://host:587 for STARTTLS, or smtps://host:465 for TLS."""
    starttls: bool = True
    """Set it to false for an smtp:// relay that has no encryption. It is then used without a login."""
    sender: Address = Field(alias="from")
    """The sender's address."""
    to: Annotated[OneOrMore[Address], Field(min_length=1, max_length=100)]
    """One address or a list."""

    @model_validator(mode="after")
    def _login_is_encrypted(self) -> Self:
        if self.username and not self.password:
            raise ValueError("'username' needs 'password'")
        if self.username and not self.starttls and urlsplit(self.url).scheme == "smtp":
            raise ValueError("a login is never sent unencrypted; remove 'starttls: false' or use smtps://")
        return self


NotificationSettings: TypeAlias = Annotated[WebhookSettings | EmailSettings, Field(discriminator="kind")]
