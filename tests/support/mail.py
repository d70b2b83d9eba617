"""A real SMTP server (aiosmtpd) on loopback."""

import asyncio
import email
import email.policy
from contextlib import asynccontextmanager

from aiosmtpd.smtp import SMTP, AuthResult

LOGIN = (b"daq", b"hunter-two")


class MailServer:
    """It refuses the address nobody@example.com. With TLS of either kind it wants `LOGIN`."""

    def __init__(self):
        self.mails, self.recipients = [], []
        self.answer = "250 OK"
        self.unknown, self.greylisted = {"nobody@example.com"}, set()

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        if address in self.unknown:
            return "550 no such user"
        if address in self.greylisted:
            return "451 greylisted"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):
        if self.answer.startswith("250"):
            self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            self.recipients.append(envelope.rcpt_tos)
        return self.answer

    @asynccontextmanager
    async def running(self, starttls=None, tls=None, **limits):
        sessions = []

        def check(*arguments):
            return AuthResult(success=tuple(arguments[-1]) == LOGIN, handled=False)

        def connect():
            options = {"tls_context": starttls, "require_starttls": True, "auth_required": True} if starttls else {}
            options |= limits
            sessions.append(SMTP(self, hostname="test", authenticator=check, auth_require_tls=not tls, **options))
            return sessions[-1]

        async with await asyncio.get_running_loop().create_server(connect, "127.0.0.1", 0, ssl=tls) as server:
            self.url = f"{'smtps' if tls else 'smtp'}://127.0.0.1:{server.sockets[0].getsockname()[1]}"
            yield self
            handlers = [session._handler_coroutine for session in sessions if hasattr(session, "_handler_coroutine")]
            await asyncio.gather(*filter(None, handlers), return_exceptions=True)
