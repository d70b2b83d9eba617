"""The `web` section."""

import re
from ipaddress import ip_address
from typing import Annotated, Literal, Self, TypeAlias, get_args

from pydantic import AfterValidator, model_validator

from daq.config.base import OneOrMore, Period, Secret, SecretText, Settings
from daq.core.times import DAY

Role: TypeAlias = Literal["viewer", "operator", "engineer"]
ROLES: tuple[Role, ...] = get_args(Role)
"""Each may do all that the ones before it may."""
DEFAULT_LISTEN = "127.0.0.1:8080"
MAX_NAME_LENGTH = 100
PASSWORD_HASH = re.compile(r"scrypt\.(1[4-7])\.8\.([1-9])\.([0-9a-f]{32})\.([0-9a-f]{64})")
"""The logarithm of the cost, the block size, the number of passes, the salt and the key."""
TOKEN_HASH = re.compile(r"sha256\.[0-9a-f]{64}")

_ADDRESS = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+))(?::([0-9]{1,5}))?")


def split_address(text: str) -> tuple[str, int | None]:
    """`host`, `host:port` or `[ipv6]:port`. Raises `ValueError`."""
    found = _ADDRESS.fullmatch(text.lower())
    if not found or int(found[3] or 0) > 65535:
        raise ValueError(f"{text[:60]!r} is not an address; write it as 127.0.0.1:8080, [::1]:8080 or name:8080")
    return found[1] or found[2], None if found[3] is None else int(found[3])


def is_loopback(host: str) -> bool:
    try:
        address = ip_address(host)
    except ValueError:
        return host == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def _listen(text: str) -> str:
    text = f"127.0.0.1:{text}" if text.isdecimal() else text
    if split_address(text)[1] is None:
        raise ValueError(f"the port is missing, as in {text}:8080")
    return text


def _host(text: str) -> str:
    try:
        split_address(text)
    except ValueError:
        raise ValueError(f"{text[:60]!r} is not a host; write it as daq.example.org or daq.example.org:8443") from None
    return text.lower()


def person_name(text: str) -> str:
    if not text.strip() or not text.isprintable() or len(text) > MAX_NAME_LENGTH:
        raise ValueError(f"a name is 1 to {MAX_NAME_LENGTH} printable characters")
    return text.strip()


def _made_by(command: str, form: re.Pattern[str]) -> AfterValidator:
    def check(secret: SecretText) -> SecretText:
        # One that comes from the environment, or was redacted, is checked when the daemon starts.
        if not secret.unset() and not form.fullmatch(secret.reveal()):
            raise ValueError(f"this is not a hash; make one with: {command}")
        return secret

    return AfterValidator(check)


class UserSettings(Settings):
    role: Role
    """`viewer` only looks. `operator` also handles alarms and keeps the logbook. `engineer` may do everything."""
    password_hash: Annotated[Secret, _made_by("daq password", PASSWORD_HASH)] | None = None
    """The hash of the password of a person who logs in. `daq password` makes it."""
    token_hash: Annotated[Secret, _made_by("daq token", TOKEN_HASH)] | None = None
    """The hash of the token of a program or the command line. `daq token` makes the token and its hash."""

    @model_validator(mode="after")
    def _can_get_in(self) -> Self:
        if not self.password_hash and not self.token_hash:
            raise ValueError("give 'password_hash' (from daq password) or 'token_hash' (from daq token)")
        return self


class WebSettings(Settings):
    listen: Annotated[str, AfterValidator(_listen)] | None = None
    """Address and port. Any but a loopback address needs `users`. Default: 127.0.0.1:8080, or else a free port."""
    users: dict[Annotated[str, AfterValidator(person_name)], UserSettings] = {}
    """People and programs, by name. With any here, everyone must log in or send a token."""
    hosts: OneOrMore[Annotated[str, AfterValidator(_host)]] = []
    """The names by which browsers reach the daemon, beside its addresses and the machine's own name."""
    certificate: str | None = None
    """A PEM file with the certificate and its chain. It switches HTTPS on; a reload reads it again."""
    private_key: str | None = None
    """The certificate's key, as a PEM file without a passphrase. Default: it is in the certificate's file."""
    session_length: Period = 7 * DAY
    """How long a login lasts."""

    @property
    def address(self) -> tuple[str, int]:
        host, port = split_address(self.listen or DEFAULT_LISTEN)
        return host, port or 0

    @model_validator(mode="after")
    def _not_open_to_others(self) -> Self:
        if not self.users and not is_loopback(self.address[0]):
            raise ValueError(
                f"other machines can reach {self.listen}, so it needs 'users'; make one with: daq password"
            )
        if not self.users and self.hosts:
            raise ValueError("'hosts' lets other machines in, so it needs 'users'; make one with: daq password")
        if self.private_key and not self.certificate:
            raise ValueError("'private_key' goes with 'certificate'")
        return self
