"""The keys and types that several kinds of output and notification share."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, ClassVar, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, model_validator

from daq.config.base import OneOrMore, Period, Secret, Settings
from daq.core.tags import MAX_TAG_LENGTH
from daq.core.times import SECOND


def checked_url(text: str, *schemes: str, path: bool = True) -> str:
    """Checks an address. No message quotes it, since it may hold a secret."""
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


def _pattern(text: str) -> str:
    if not re.fullmatch(r"[\w*]+(\.[\w*]+)*", text) or len(text) > MAX_TAG_LENGTH or text.count("*") > 5:
        raise ValueError(f"{text[:60]!r} is not a name or a pattern such as field.*.outlet, with at most five *")
    return text


def _one_line(text: str) -> str:
    if not text.strip() or not text.isprintable() or len(text) > 500:
        raise ValueError("expected one line of up to 500 characters")
    return text


Patterns = OneOrMore[Annotated[str, AfterValidator(_pattern)]]
Line = Annotated[str, AfterValidator(_one_line)]


class OutputSettings(Settings):
    """One entry of `outputs` or `notifications`."""

    follows_history: ClassVar[bool] = False
    """Whether the output sends the whole history, from a stored cursor."""
    url_may_be_secret: ClassVar[bool] = False
    """Whether `url` is an HTTP address, whose path may hold a secret."""
    file_keys: ClassVar[tuple[str, ...]] = ("ca_file",)
    """The keys that name a file or folder, which must exist."""
    if TYPE_CHECKING:
        kind: str

    @property
    def has_secret_address(self) -> bool:
        """Whether the address can be checked only by making the output."""
        return False

    @property
    def needed_reports(self) -> Sequence[str]:
        """The keys under `reports` that must be on."""
        return ()


class Login(Settings):
    username: Line | None = None
    """The user name for a login with `password`."""
    password: Secret | None = None
    """Best written as `${VARIABLE}`."""

    @model_validator(mode="after")
    def _password_has_a_user(self) -> Self:
        if self.password and not self.username:
            raise ValueError("'password' needs 'username'")
        return self


class Proxy(Settings):
    proxy: Annotated[str, AfterValidator(lambda text: checked_url(text, "http", path=False))] | None = None
    """An HTTP proxy to go through, as in http://proxy:3128."""
    proxy_username: Line | None = None
    """The user name for a login at the proxy, with `proxy_password`."""
    proxy_password: Secret | None = None
    """Best written as `${VARIABLE}`."""

    @model_validator(mode="after")
    def _proxy_login_is_whole(self) -> Self:
        if (self.proxy_username or self.proxy_password) and not (self.proxy and self.proxy_username):
            raise ValueError("a login at a proxy needs 'proxy' and 'proxy_username'")
        return self


class PublisherSettings(OutputSettings):
    tags: Patterns | None = None
    """The tags to publish: names, beginnings of names or patterns. Default: up to 200 main tags."""
    alarms: Patterns = ["*"]
    """The alarms to publish: names, beginnings of names, groups or patterns. Default: all."""
    every: Period = SECOND
    """The shortest time between updates of the values. Alarms and the stow demand never wait."""
