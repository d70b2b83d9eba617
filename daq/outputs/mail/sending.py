"""Hands a mail to the server."""

import asyncio
import socket
from collections.abc import Mapping, Sequence
from email.header import Header
from email.message import Message
from email.utils import format_datetime
from typing import NamedTuple
from urllib.parse import urlsplit

import aiosmtplib

from daq.config.plant import Plant
from daq.core.times import SECOND, to_datetime
from daq.outputs.base import Undelivered, explain, tls_context
from daq.outputs.mail.settings import EmailSettings, ReportMailSettings
from daq.outputs.notifying.outbox import Receipt, Rejected

_TOO_LARGE = 552


class Mail(NamedTuple):
    body: Message
    subject: str
    identity: str
    """It stays the same when the mail is sent again."""
    time: int


async def send_mail(
    plant: Plant, settings: EmailSettings | ReportMailSettings, outgoing: Mail, addresses: Sequence[str]
) -> Receipt:
    """The mail names all of the settings' addresses, and goes to those that are given here."""
    mail, subject, identity, time = outgoing
    # Text that merely looks like an encoded word would be decoded by the reader, so it is encoded too.
    plain = subject.isascii() and "=?" not in subject
    mail["Subject"] = subject if plain else Header(subject, "utf-8", header_name="Subject").encode()
    mail["From"], mail["To"] = settings.sender, ", ".join(settings.to)
    mail["Date"] = format_datetime(to_datetime(time, plant.site.timezone))
    mail["Message-ID"] = f"<{identity}@{settings.sender.rpartition('@')[2]}>"
    mail["Auto-Submitted"] = "auto-generated"
    content, address = await asyncio.to_thread(mail.as_bytes), urlsplit(settings.url)
    implicit = address.scheme == "smtps"
    client = aiosmtplib.SMTP(
        hostname=address.hostname,
        port=address.port or (465 if implicit else 587 if settings.starttls else 25),
        username=settings.username,
        password=settings.password.reveal() if settings.password else None,
        local_hostname=socket.gethostname(),
        timeout=settings.timeout / SECOND,
        use_tls=implicit,
        start_tls=settings.starttls and not implicit,
        tls_context=await tls_context(plant, settings.ca_file),
    )
    try:
        await client.connect()
        refused, _ = await client.sendmail(settings.sender, addresses, content)
        # The mail is accepted, so nothing may wait for the answer to this, or fail on it.
        if client.transport and isinstance(client.transport, asyncio.WriteTransport):
            client.transport.write(b"QUIT\r\n")
    except aiosmtplib.SMTPRecipientsRefused as error:
        return _receipt({reply.recipient: (reply.code, reply.message) for reply in error.recipients})
    except aiosmtplib.SMTPResponseException as error:
        final = isinstance(error, aiosmtplib.SMTPDataError) and error.code >= 500
        # A server that announces its limit of size refuses a larger mail before it has seen it.
        final |= error.code == _TOO_LARGE
        raise (Rejected if final else Undelivered)(f"SMTP {error.code}: {error.message}") from None
    except (aiosmtplib.SMTPException, OSError) as error:
        raise Undelivered(explain(error)) from None
    finally:
        client.close()
    return _receipt({to: (reply.code, reply.message) for to, reply in refused.items()})


def _receipt(replies: Mapping[str, tuple[int, str]]) -> Receipt:
    receipt: dict[bool, dict[str, str]] = {True: {}, False: {}}
    for to, (code, text) in replies.items():
        receipt[code >= 500][to] = f"SMTP {code}: {text}"
    return Receipt(refused=receipt[True], deferred=receipt[False])
