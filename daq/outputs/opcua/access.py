"""Who may connect to the OPC UA server, and that nobody may change anything."""

import hmac
import ipaddress
import os
import socket
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

from asyncua import Server, ua
from asyncua.common.utils import ServiceError
from asyncua.crypto import cert_gen
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession
from asyncua.server.standard_address_space.standard_address_space import fill_address_space
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.x509.oid import ExtendedKeyUsageOID

from daq.core.drafts import drafted
from daq.core.errors import InputError
from daq.outputs.opcua.settings import OpcuaSettings

_CERTIFICATE_DAYS = 20 * 365
_MOST_CLIENTS = 100
_PEM = b"-----BEGIN"
_ENCRYPTED = [
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
]


class _ReadOnlySession(InternalSession):  # type: ignore[misc]
    """Adding and deleting nodes needs the library's administrator role, which nobody is given."""

    async def write(self, params: ua.WriteParameters) -> list[ua.StatusCode]:
        return [ua.StatusCode(ua.StatusCodes.BadNotWritable) for _ in params.NodesToWrite]

    async def call(self, params: list[ua.CallMethodRequest]) -> list[ua.CallMethodResult]:
        return [ua.CallMethodResult(ua.StatusCode(ua.StatusCodes.BadUserAccessDenied)) for _ in params]


class ReadOnlyCore(InternalServer):  # type: ignore[misc]
    """Making one takes a second or two, for the standard nodes. It needs no event loop."""

    def __init__(self) -> None:
        super().__init__()
        self.max_connections = _MOST_CLIENTS
        fill_address_space(self.node_mgt_service)

    async def load_standard_address_space(self, *_: object) -> None:
        """The standard address space is loaded already."""

    def create_session(self, name: str, user: User | None = None, external: bool = False) -> InternalSession:
        return _ReadOnlySession(self, self.aspace, self.subscription_service, name, user or User(), external)

    def register_server(self, *_: object) -> None:
        raise ServiceError(ua.StatusCodes.BadServiceUnsupported)

    register_server2 = register_server


class _Users:
    def __init__(self, settings: OpcuaSettings, plant_folder: Path) -> None:
        self._settings = settings
        self._password = settings.password.reveal() if settings.password else ""
        self._trust = plant_folder / settings.trust if settings.trust else None

    def get_user(self, _: object, username: str | None, password: str | None, certificate: bytes | None) -> User | None:
        """`certificate` is the secure channel's. The library opens a plain channel even if it offers none."""
        if self._settings.security == "encrypt" and not (certificate and self._trusts(certificate)):
            return None
        fits = hmac.compare_digest((password or "").encode(), self._password.encode())
        if self._settings.username and not (fits and username == self._settings.username):
            return None
        return User(UserRole.User, username)

    def _trusts(self, chain: bytes) -> bool:
        """The folder is read each time, so that a new client needs no restart."""
        if self._trust is None:
            return True
        for path in self._trust.iterdir() if self._trust.is_dir() else [self._trust]:
            with suppress(InputError):
                if chain.startswith(_certificate(path).public_bytes(serialization.Encoding.DER)):
                    return True
        return False


async def read_only_server(inner: ReadOnlyCore, settings: OpcuaSettings, plant_folder: Path, own_files: Path) -> Server:
    """A server that is ready to start. `own_files` is the path, without a suffix, for a new certificate."""
    inner.user_manager = _Users(settings, plant_folder)
    uri, server = f"urn:{quote(socket.gethostname())}:heliodaq:server", Server(inner)
    if settings.security == "encrypt":
        if settings.certificate and settings.private_key:
            files = plant_folder / settings.certificate, plant_folder / settings.private_key
        else:
            files = own_files.with_suffix(".pem"), own_files.with_suffix(".key")
            if not files[0].exists() or not files[0].stat().st_size:
                _make_certificate(*files, uri, settings.listen.rpartition(":")[0].strip("[]"))
        inner.certificate, inner.private_key = _certificate(files[0]), _private_key(files[1])
        if inner.certificate.public_key() != inner.private_key.public_key():
            raise InputError(f"{files[1]} is not the key of {files[0]}")
        with suppress(x509.ExtensionNotFound, IndexError):
            names = inner.certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
            uri = names.get_values_for_type(x509.UniformResourceIdentifier)[0]
    server.name = server.manufacturer_name = "heliodaq"
    server.product_uri, server.application_type = "urn:heliodaq", ua.ApplicationType.Server
    await server.init()
    await server.set_application_uri(uri)
    server.set_endpoint(f"opc.tcp://{settings.listen}")
    server.set_security_policy(_ENCRYPTED if settings.security == "encrypt" else [ua.SecurityPolicyType.NoSecurity])
    server.set_identity_tokens([ua.UserNameIdentityToken if settings.username else ua.AnonymousIdentityToken])
    return server


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _certificate(path: Path) -> x509.Certificate:
    content = _read(path)
    try:
        return (x509.load_pem_x509_certificate if _PEM in content else x509.load_der_x509_certificate)(content)
    except ValueError:
        raise InputError(f"{path} is not a certificate in PEM or DER form") from None


def _private_key(path: Path) -> Any:
    content = _read(path)
    load = serialization.load_pem_private_key if _PEM in content else serialization.load_der_private_key
    try:
        return load(content, None)
    except (ValueError, TypeError):
        raise InputError(f"{path} is not a private key in PEM or DER form without a password") from None


def _make_certificate(certificate_file: Path, key_file: Path, uri: str, host: str) -> None:
    key = cert_gen.generate_private_key()
    names: list[x509.GeneralName] = [x509.UniformResourceIdentifier(uri), x509.DNSName(quote(socket.gethostname()))]
    try:
        names.append(x509.IPAddress(ipaddress.ip_address(host)))
    except ValueError:
        names.append(x509.DNSName(host))
    uses = [ExtendedKeyUsageOID.SERVER_AUTH]
    certificate = cert_gen.generate_self_signed_app_certificate(key, "heliodaq", {}, names, uses, _CERTIFICATE_DAYS)
    with open(key_file, "wb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
        file.write(cert_gen.dump_private_key_as_pem(key))
    # It comes last and whole, so that a pair which a full disk cut short is made again.
    with drafted(certificate_file) as draft:
        draft.write_bytes(certificate.public_bytes(serialization.Encoding.PEM))
