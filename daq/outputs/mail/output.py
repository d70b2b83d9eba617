"""Sends each message about alarms as a plain-text e-mail."""

import asyncio
from collections.abc import Sequence
from email.mime.text import MIMEText

from daq.config.plant import Plant
from daq.outputs.mail.sending import Mail, send_mail
from daq.outputs.mail.settings import EmailSettings
from daq.outputs.notifying.notifier import Notifier
from daq.outputs.notifying.outbox import Receipt
from daq.outputs.notifying.wording import Message


class Mailer(Notifier):
    def __init__(self, name: str, settings: EmailSettings) -> None:
        super().__init__(name, settings, settings.to)
        self._settings = settings

    async def send(self, plant: Plant, message: Message, addresses: Sequence[str], now: int) -> Receipt:
        body = await asyncio.to_thread(lambda: MIMEText(f"{message.subject}\n\n{message.text()}\n", "plain", "utf-8"))
        return await send_mail(plant, self._settings, Mail(body, message.subject, message.id, now), addresses)
