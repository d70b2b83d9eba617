"""The keys of the notifications that go by e-mail."""

import re
from collections.abc import Sequence
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from daq.config.base import OneOrMore, Period
from daq.config.notifications import RecipientRules
from daq.config.outputs import Line, Login, OutputSettings, checked_url
from daq.core.times import MINUTE


def _address(text: str) -> str:
    if not re.fullmatch(r"[\w!#$%&'*+/=?^`{|}~.-]{1,64}@[\w.-]{1,190}", text, re.ASCII):
        raise ValueError(f"{text[:60]!r} is not one plain e-mail address, such as ops@example.com")
    return text


Address = Annotated[str, AfterValidator(_address)]


class MailSettings(Login):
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


class EmailSettings(RecipientRules, MailSettings):
    kind: Literal["email"]
    """Sends e-mail about alarms."""


class ReportMailSettings(OutputSettings, MailSettings):
    kind: Literal["report-mail"]
    """Sends the daily and monthly reports by e-mail."""
    reports: Annotated[OneOrMore[Literal["daily", "monthly"]], Field(min_length=1)] = ["daily", "monthly"]
    """Which reports. Default: both."""
    timeout: Period = MINUTE
    """How long to wait for the server's answer."""
    ca_file: Line | None = None
    """A PEM file with the authority that signed the server's certificate. Default: those of the system."""

    @property
    def needed_reports(self) -> Sequence[str]:
        return self.reports
