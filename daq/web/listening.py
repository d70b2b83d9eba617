"""Sockets and certificates."""

import errno
import re
import socket
import ssl
from dataclasses import dataclass

import structlog

from daq.config.plant import Plant
from daq.config.web import WebSettings
from daq.core.errors import FileMistakes, InputError

_CERTIFICATE = re.compile(r"-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----", re.DOTALL)

log = structlog.get_logger()


@dataclass(frozen=True)
class Tls:
    context: ssl.SSLContext
    certificate: str
    """The server's own, as PEM."""


def load_tls(plant: Plant) -> Tls | None:
    """Raises `FileMistakes`."""
    settings = plant.settings.web
    if not settings.certificate:
        return None

    def refuse(key: str, message: str) -> FileMistakes:
        return FileMistakes([plant.mistake(("web", key), message)])

    def no_passphrase() -> str:
        raise refuse("private_key", "the key has a passphrase; remove it with: openssl pkey -in OLD -out NEW")

    names, texts = (
        {"certificate": settings.certificate, "private_key": settings.private_key or settings.certificate},
        {},
    )
    paths = {key: plant.path.parent / name for key, name in names.items()}
    for key, path in paths.items():
        try:
            texts[key] = path.read_text("latin-1")
        except OSError as error:
            raise refuse(key, f"cannot read '{names[key]}': {error.strerror}") from None
    if not (own := _CERTIFICATE.search(texts["certificate"])):
        raise refuse("certificate", f"'{settings.certificate}' holds no certificate in PEM form")
    if "PRIVATE KEY-----" not in texts["private_key"]:
        raise refuse("private_key", f"'{names['private_key']}' holds no private key in PEM form")
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(paths["certificate"], paths["private_key"], no_passphrase)
    except ssl.SSLError as error:
        cause = "the key is not this certificate's" if "MISMATCH" in str(error) else f"it cannot be used: {error}"
        raise refuse("certificate", cause) from None
    return Tls(context, own[0])


def open_socket(settings: WebSettings) -> socket.socket:
    """Raises `InputError`."""
    host, port = settings.address
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, dualstack_ipv6=host == "::")
    except (OSError, ValueError) as error:
        number = getattr(error, "errno", None)
        if number == errno.EADDRINUSE and settings.listen is None:
            free = socket.create_server((host, 0))
            log.warning(f"port {port} is taken, so the dashboard is on port {free.getsockname()[1]}")
            return free
        causes = {
            errno.EADDRINUSE: "another program has that port; stop it, or choose another in web.listen",
            errno.EADDRNOTAVAIL: "this machine has no such address",
            errno.EACCES: "a port below 1024 needs privileges",
        }
        raise InputError(f"cannot listen on {settings.listen}: {causes.get(number or 0, error)}") from None


def url_of(listener: socket.socket, secure: bool) -> str:
    """One that works on this machine."""
    host, port = listener.getsockname()[:2]
    host = "127.0.0.1" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    return f"{'https' if secure else 'http'}://{host}:{port}/"
