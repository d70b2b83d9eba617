"""Opens sessions: picks the endpoint, checks certificates and logs in."""

import asyncio
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from asyncua import Client, ua
from asyncua.crypto import security_policies

from daq.config.base import SecretText
from daq.core.errors import InputError
from daq.core.times import SECOND
from daq_opcua.certificate import Certificate
from daq_opcua.credentials import Identity, create_identity, load_identity
from daq_opcua.faults import FAULTS, LinkFault, describe, printable
from daq_opcua.session import BatchLimit, Session
from daq_opcua.settings import ConnectionSettings
from daq_opcua.trust import Trust

SESSION_SECONDS = 60
"""The session's timeout is short, so that one lost with its link soon frees its place on the server."""
MODES = {
    "none": ua.MessageSecurityMode.None_,
    "sign": ua.MessageSecurityMode.Sign,
    "encrypt": ua.MessageSecurityMode.SignAndEncrypt,
}
# Strongest first.
_CURRENT_POLICIES = {
    "Aes256_Sha256_RsaPss": security_policies.SecurityPolicyAes256Sha256RsaPss,
    "Aes128_Sha256_RsaOaep": security_policies.SecurityPolicyAes128Sha256RsaOaep,
    "Basic256Sha256": security_policies.SecurityPolicyBasic256Sha256,
}
_POLICIES = _CURRENT_POLICIES | {
    "Basic256": security_policies.SecurityPolicyBasic256,
    "Basic128Rsa15": security_policies.SecurityPolicyBasic128Rsa15,
}
# Several sources may name the same new certificate.
_creating = threading.Lock()


def policy_name(uri: str | None) -> str:
    return printable((uri or "").rpartition("#")[2])


def offers(endpoints: list[Any]) -> str:
    """The endpoints' security, in the plant file's words."""
    words = {mode: word for word, mode in MODES.items()}
    pairs = ((words.get(one.SecurityMode, "invalid"), policy_name(one.SecurityPolicyUri)) for one in endpoints)
    return (
        ", ".join(dict.fromkeys(mode if mode == "none" else f"{mode} ({policy})" for mode, policy in pairs))
        or "nothing"
    )


def _reveal(secret: SecretText | None) -> str | None:
    try:
        return secret.reveal() if secret else None
    except InputError as error:
        raise LinkFault(str(error)) from None


class _Client(Client):  # type: ignore[misc]
    def _encrypt_password(self, password: str, policy_uri: str) -> tuple[bytes, str]:
        """asyncua's own would parse the server's certificate again, strictly."""
        key = Certificate(self.security_policy.peer_certificate or b"").public_key()
        secret = ua.ua_binary.Primitives.Bytes.pack(password.encode() + (self._server_nonce or b""))
        encrypted: tuple[bytes, str] = security_policies.encrypt_asymmetric(key, secret, policy_uri)
        return encrypted


@dataclass
class _Credentials:
    trust: Trust
    client: Identity | None = None
    user: Identity | None = None
    password: str | None = field(default=None, repr=False)


class Connector:
    """Holds what outlives a session. Files are read at each attempt, so a mended one needs no restart."""

    def __init__(self, settings: ConnectionSettings, folder: Path) -> None:
        self._settings = settings
        self._folder = folder
        self._limit = BatchLimit(settings.max_nodes)
        self._previous: Session | None = None
        self.expiries: dict[str, datetime] = {}
        """When each certificate in use ends, by whose it is."""

    async def endpoints(self) -> list[Any]:
        session = self._new_session()
        try:
            await session.open_channel()
            return list(await session.client.get_endpoints() or ())
        finally:
            await session.close()

    async def connect(self) -> Session:
        credentials = await asyncio.to_thread(self._load_credentials)
        for whose, identity in (("client", credentials.client), ("user", credentials.user)):
            if identity:
                self.expiries[whose] = identity.certificate.valid_until
        session = self._new_session()
        try:
            await self._open_channel(session, credentials)
            await self._close_orphan(session, credentials)
            await self._log_in(session, credentials)
            await session.start()
        except BaseException as error:
            await session.close()
            if isinstance(error, Exception) and not isinstance(error, FAULTS):
                # asyncua lets through whatever a strange reply provokes, such as cryptography's InvalidSignature.
                raise LinkFault(f"the handshake failed: {type(error).__name__} {describe(error)}") from error
            raise
        return session

    def _new_session(self) -> Session:
        client = _Client(self._settings.url, timeout=self._settings.timeout / SECOND)
        client.name = client.description = "heliodaq"
        client.application_uri = client.product_uri = "urn:heliodaq"
        client.session_timeout = SESSION_SECONDS * 1000
        return Session(client, self._settings.timeout / SECOND, self._limit)

    def _path(self, name: str) -> Path:
        return self._folder / Path(name).expanduser()

    def _load_credentials(self) -> _Credentials:
        settings, now = self._settings, datetime.now(UTC)
        credentials = _Credentials(Trust(settings.server_fingerprint), password=_reveal(settings.password))
        if settings.certificate and settings.private_key:
            files = self._path(settings.certificate), self._path(settings.private_key)
            password = _reveal(settings.private_key_password)
            with _creating:
                if not any(file.exists() for file in files):
                    create_identity(*files, password, now)
            credentials.client = load_identity(*files, password, now)
            if not credentials.client.certificate.application_uris:
                raise LinkFault(f"the certificate {files[0]} has no application URI among its alternative names")
        if settings.user_certificate and settings.user_key:
            files = self._path(settings.user_certificate), self._path(settings.user_key)
            credentials.user = load_identity(*files, _reveal(settings.user_key_password), now)
        if settings.trust:
            credentials.trust.add(self._path(settings.trust))
        return credentials

    def _choose(self, endpoints: list[Any]) -> Any:
        settings = self._settings
        wanted = (
            ["None"] if settings.security == "none" else [settings.policy] if settings.policy else _CURRENT_POLICIES
        )
        for name in wanted:
            for one in endpoints:
                if one.SecurityMode == MODES[settings.security] and policy_name(one.SecurityPolicyUri) == name:
                    return one
        policy = f" with {' or '.join(wanted)}" if settings.security != "none" else ""
        raise LinkFault(
            f"the server does not offer security {settings.security}{policy}; it offers {offers(endpoints)}"
        )

    def _check_server(self, content: bytes | None, endpoint: Any, trust: Trust) -> Certificate:
        certificate = trust.check(content, endpoint.Server.ApplicationUri, datetime.now(UTC))
        self.expiries["server"] = certificate.valid_until
        return certificate

    async def _open_channel(self, session: Session, credentials: _Credentials) -> None:
        client, own = session.client, credentials.client
        if own is None:
            await session.open_channel()
            self._choose(await client.get_endpoints() or [])
            return
        endpoint = self._choose(await self.endpoints())
        server = self._check_server(endpoint.ServerCertificate, endpoint, credentials.trust)
        policy = _POLICIES[policy_name(endpoint.SecurityPolicyUri)]
        client.security_policy = policy(server, own.certificate, own.key, endpoint.SecurityMode)
        client.uaclient.set_security(client.security_policy)
        # Servers refuse a client whose URI differs from its certificate's, so it is never set apart from it.
        client.application_uri = own.certificate.application_uris[0]
        try:
            await session.open_channel()
        except (TimeoutError, ConnectionError) as error:
            hint = "the server may not trust this client's certificate yet"
            raise LinkFault(f"the secure channel did not open: {describe(error)}; {hint}") from error

    async def _close_orphan(self, session: Session, credentials: _Credentials) -> None:
        """A session outlives a broken link. On a flapping one they would add up until the server takes no more."""
        orphan, self._previous = self._previous, session
        if orphan is None or not orphan.left_open:
            return
        old, client = orphan.client, session.client
        token = old.uaclient.session.authentication_token
        # After a restart of the server, a token that is a plain number may belong to another client's session.
        if isinstance(token.Identifier, int) or not old._policy_ids:
            return
        own_peer = client.security_policy.peer_certificate
        client.security_policy.peer_certificate = own_peer or old.security_policy.peer_certificate
        client._server_nonce, client._policy_ids = old._server_nonce, old._policy_ids
        client.uaclient.session.restore_authentication_token(token)
        with suppress(ua.UaError):
            await self._activate(client, credentials)
            await client.uaclient.close_session(True)
        client.uaclient.session.reset_authentication_token()
        client.security_policy.peer_certificate = own_peer

    async def _log_in(self, session: Session, credentials: _Credentials) -> None:
        client = session.client
        try:
            created = await client.create_session()
        finally:
            session.left_open = not client.uaclient.session.authentication_token.is_null()
            # Until a login is known to be safe there is none, also for `_close_orphan`.
            client._policy_ids = []
        endpoint = Client.find_endpoint(
            created.ServerEndpoints, client.security_policy.Mode, client.security_policy.URI
        )
        if self._settings.checks_server:
            self._check_server(created.ServerCertificate, endpoint, credentials.trust)
        client._policy_ids = [self._login_policy(endpoint)]
        await self._activate(client, credentials)

    def _login_policy(self, endpoint: Any) -> Any:
        """asyncua would take the server's first, and send the password in clear if that one says so."""
        settings, types = self._settings, ua.UserTokenType
        kind = types.UserName if settings.username else types.Certificate if settings.user_key else types.Anonymous
        names = [*_POLICIES, "None"]
        ranks = {
            names.index(name): policy
            for policy in endpoint.UserIdentityTokens or ()
            if policy.TokenType == kind
            and (name := policy_name(policy.SecurityPolicyUri or endpoint.SecurityPolicyUri)) in names
        }
        if not ranks:
            if kind == types.Anonymous and not endpoint.UserIdentityTokens:
                return ua.UserTokenPolicy(TokenType=kind)
            way = {types.UserName: "by `username`", types.Certificate: "by `user_certificate`"}.get(kind)
            raise LinkFault(
                f"the server offers no login {way} at this security"
                if way
                else "the server takes no anonymous client; set `username` and `password`, or `user_certificate`"
            )
        in_clear = names[min(ranks)] == "None" and settings.security != "encrypt"
        if kind == types.UserName and in_clear and not settings.insecure_login:
            raise LinkFault(
                "the server wants the password in clear; use `security: encrypt`, or set `insecure_login: true`"
            )
        return ranks[min(ranks)]

    async def _activate(self, client: Client, credentials: _Credentials) -> None:
        user = credentials.user
        client.user_private_key = user.key if user else None
        await client.activate_session(self._settings.username, credentials.password, user.certificate if user else None)
