"""The keys of a notification of the kind `webhook`."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, field_validator, model_validator

from daq.config.base import Secret
from daq.config.notifications import RecipientRules
from daq.config.outputs import Line, Proxy, checked_url

_CREDENTIAL = re.compile(r"auth|token|secret|password|cookie|api.?key", re.IGNORECASE)


def _header_name(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,100}", text):
        raise ValueError("a header's name is letters, digits and hyphens")
    return text


HeaderName = Annotated[str, AfterValidator(_header_name)]


class WebhookSettings(RecipientRules, Proxy):
    url_may_be_secret = True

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

    @property
    def has_secret_address(self) -> bool:
        return bool(self.url_secret)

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
