"""A real SMTP server (aiosmtpd) on loopback, and a certificate for servers that tests start."""

import asyncio
import email
import email.policy
import ipaddress
import ssl
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from aiosmtpd.smtp import SMTP, AuthResult
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

LOGIN = (b"daq", b"hunter-two")


@pytest.fixture(scope="session")
def tls(tmp_path_factory):
    """Self-signed for 127.0.0.1: the files `certificate` and `key`, and a server's `context`."""
    folder, key, now = tmp_path_factory.mktemp("tls"), ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name, day = x509.Name.from_rfc4514_string("CN=test"), timedelta(days=1)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), False)
        .sign(key, hashes.SHA256())
    )
    files, pem = SimpleNamespace(certificate=folder / "tls.pem", key=folder / "tls.key"), serialization.Encoding.PEM
    files.certificate.write_bytes(certificate.public_bytes(pem))
    files.key.write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
    files.context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    files.context.load_cert_chain(files.certificate, files.key)
    return files


class MailServer:
    """It refuses the address nobody@example.com. With TLS of either kind it wants `LOGIN`."""

    def __init__(self):
        self.mails, self.recipients = [], []
        self.answer = "250 OK"

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        if address == "nobody@example.com":
            return "550 no such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):
        if self.answer.startswith("250"):
            self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            self.recipients.append(envelope.rcpt_tos)
        return self.answer

    @asynccontextmanager
    async def running(self, starttls=None, tls=None):
        sessions = []

        def check(*arguments):
            return AuthResult(success=tuple(arguments[-1]) == LOGIN, handled=False)

        def connect():
            options = {"tls_context": starttls, "require_starttls": True, "auth_required": True} if starttls else {}
            sessions.append(SMTP(self, hostname="test", authenticator=check, auth_require_tls=not tls, **options))
            return sessions[-1]

        async with await asyncio.get_running_loop().create_server(connect, "127.0.0.1", 0, ssl=tls) as server:
            self.url = f"{'smtps' if tls else 'smtp'}://127.0.0.1:{server.sockets[0].getsockname()[1]}"
            yield self
            handlers = [session._handler_coroutine for session in sessions if hasattr(session, "_handler_coroutine")]
            await asyncio.gather(*filter(None, handlers), return_exceptions=True)
