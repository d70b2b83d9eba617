"""Who is asking: users, their tokens and their sessions."""

import asyncio
import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass, field

import structlog
from aiohttp import web

from daq.config.plant import Plant
from daq.config.web import PASSWORD_HASH, ROLES, TOKEN_HASH, Role, is_loopback
from daq.core.errors import FileMistakes, InputError
from daq.live import LivePlant
from daq.web.credentials import NOBODYS_HASH, hash_token, password_matches
from daq.web.errors import Denied
from daq.web.limits import ConcurrencyLimit, LoginAttempts

_STORED_SESSIONS = "web-sessions-1"
_SESSIONS_PER_USER = 100

log = structlog.get_logger()


@dataclass(frozen=True)
class User:
    name: str | None
    """None where no users are configured, and each action names its author itself."""
    role: Role
    password_hash: str = field(default="", repr=False)
    token_hash: str = field(default="", repr=False)

    def may(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)


LOCAL_USER = User(None, "engineer")


def users_of(plant: Plant) -> dict[str, User]:
    """The users, with their hashes read from the environment. Raises `FileMistakes`."""
    users: dict[str, User] = {}
    for name, settings in plant.settings.web.users.items():
        hashes = {}
        for key, form in (("password_hash", PASSWORD_HASH), ("token_hash", TOKEN_HASH)):
            try:
                hashes[key] = secret.reveal() if (secret := getattr(settings, key)) else ""
                if secret and not form.fullmatch(hashes[key]):
                    raise InputError("this is not a hash")
                if key == "token_hash" and secret and any(hashes[key] == user.token_hash for user in users.values()):
                    raise InputError("another user has this token; make one for each")
            except InputError as error:
                raise FileMistakes([plant.mistake(("web", "users", name, key), str(error))]) from None
        users[name] = User(name, settings.role, **hashes)
    return users


def cookie_name(request: web.Request) -> str:
    """Browsers share cookies between the ports of a host, where several daemons may run."""
    port = request.host.rpartition(":")[2]
    return f"daq_session_{port}" if port.isdecimal() else "daq_session"


def _session_key(secret: str, user: User) -> str:
    """It depends on the whole user, so a session also ends with a change that was made while the daemon was down."""
    return hash_token(f"{secret} {user.name} {user.role} {user.password_hash}")


class Access:
    """Sessions are stored as hashes, so that a control room's screens come back by themselves after a restart."""

    def __init__(self, live: LivePlant) -> None:
        self._live = live
        self.users: Mapping[str, User] = {}
        self.session_length = 0
        self._by_token: dict[str, User] = {}
        self._sessions: dict[str, tuple[str, int]] = {}
        """The name and the time of login, by key."""
        self._attempts = LoginAttempts()
        self._checks = ConcurrencyLimit("logins", at_once=1, waiting=20)
        self._saving = asyncio.Lock()

    async def resume(self) -> None:
        if self._live.recorded:
            return  # The daemon's sessions are not a viewer's to end.
        try:
            stored = await asyncio.to_thread(self._live.history.stored, _STORED_SESSIONS, {})
        except InputError as error:
            log.warning("everyone must log in again", cause=str(error))
        else:
            self._sessions = {key: (name, began) for key, (name, began) in stored.items()}

    async def configure(self, users: Mapping[str, User], session_length: int) -> None:
        ended = {name for name, _ in self._sessions.values() if name not in users}
        ended |= {name for name, user in self.users.items() if users.get(name) != user}
        self.users, self.session_length = users, session_length
        self._by_token = {user.token_hash: user for user in users.values() if user.token_hash}
        await self._keep({key: session for key, session in self._sessions.items() if session[0] not in ended})

    def identify(self, request: web.Request) -> User | None:
        if not self.users:
            # A connection can outlive the reload that took the daemon off the network.
            local = User(None, "viewer") if self._live.recorded else LOCAL_USER
            return local if is_loopback(request.remote or "") else None
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return self._by_token.get(hash_token(token.strip()))
        key = self._key_of(request)
        return self.users[self._sessions[key][0]] if key else None

    async def log_in(self, name: str, password: str, address: str) -> tuple[User, str]:
        """The user, and the secret for the cookie."""
        self._attempts.begin(address, name, time.monotonic())
        user = self.users.get(name)
        hashed = (user and user.password_hash) or NOBODYS_HASH
        async with self._checks.passage():
            matches = await asyncio.to_thread(password_matches, password, hashed)
        if not user or not matches or self.users.get(name) != user:
            # An unknown name is often a password in the wrong field.
            log.warning("login failed", user=name if user else "unknown", address=address)
            raise Denied(401, "wrong name or password")
        self._attempts.succeeded(address, name)
        secret = f"{name.encode().hex()}.{secrets.token_hex(32)}"
        surplus = [key for key, session in self._sessions.items() if session[0] == name][: 1 - _SESSIONS_PER_USER]
        kept = {key: session for key, session in self._sessions.items() if key not in surplus}
        await self._keep(kept | {_session_key(secret, user): (name, self._live.now())})
        log.info("logged in", user=name, address=address)
        return user, secret

    async def log_out(self, request: web.Request) -> None:
        ended = self._key_of(request)
        await self._keep({key: session for key, session in self._sessions.items() if key != ended})

    def _key_of(self, request: web.Request) -> str | None:
        secret = request.cookies.get(cookie_name(request), "")
        try:
            key = _session_key(secret, self.users[bytes.fromhex(secret.partition(".")[0]).decode()])
        except (KeyError, ValueError):
            return None
        return key if key in self._sessions and self._lasts(self._sessions[key][1]) else None

    def _lasts(self, began: int) -> bool:
        return self._live.now() - began < self.session_length

    async def _keep(self, sessions: Mapping[str, tuple[str, int]]) -> None:
        before, self._sessions = self._sessions, {key: each for key, each in sessions.items() if self._lasts(each[1])}
        if self._sessions == before:
            return
        async with self._saving:
            try:
                await asyncio.to_thread(self._live.store.set, _STORED_SESSIONS, self._sessions)
            except (InputError, OSError) as error:  # A full disk must not keep an operator from the alarms.
                log.warning("sessions not stored", cause=str(error))
