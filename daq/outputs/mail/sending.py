"""Hands a mail to the server."""

import asyncio
import socket
from email.header import Header
from email.message import Message
from email.utils import format_datetime
from urllib.parse import urlsplit

import aiosmtplib

from daq.core.times import SECOND, to_datetime
from daq.live import LivePlant
from daq.outputs.base import Undelivered, explain, tls_context
from daq.outputs.mail.settings import EmailSettings, ReportMailSettings
from daq.outputs.notifying.notifier import Rejected


async def send_mail(
    live: LivePlant, settings: EmailSettings | ReportMailSettings, mail: Message, subject: str, identity: str
) -> str:
    """Returns which addresses were refused, if only some were. A mail that is sent again has the same `identity`."""
    # Text that merely looks like an encoded word would be decoded by the reader, so it is encoded too.
    plain = subject.isascii() and "=?" not in subject
    mail["Subject"] = subject if plain else Header(subject, "utf-8", header_name="Subject").encode()
    mail["From"], mail["To"] = settings.sender, ", ".join(settings.to)
    mail["Date"] = format_datetime(to_datetime(live.now(), live.engine.plant.site.timezone))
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
        tls_context=await tls_context(live, settings.ca_file),
    )
    try:
        await client.connect()
        refused, _ = await client.sendmail(settings.sender, settings.to, content)
        # The mail is accepted, so nothing may wait for the answer to this, or fail on it.
        if client.transport and isinstance(client.transport, asyncio.WriteTransport):
            client.transport.write(b"QUIT\r\n")
    except aiosmtplib.SMTPRecipientsRefused as error:
        raise Undelivered(f"every address is refused: {error.recipients[0].message}") from None
    except aiosmtplib.SMTPResponseException as error:
        final = isinstance(error, aiosmtplib.SMTPDataError) and error.code >= 500
        raise (Rejected if final else Undelivered)(f"SMTP {error.code}: {error.message}") from None
    except (aiosmtplib.SMTPException, OSError) as error:
        raise Undelivered(explain(error)) from None
    finally:
        client.close()
    return "; ".join(f"{to} is refused: SMTP {reply.code}: {reply.message}" for to, reply in refused.items())
