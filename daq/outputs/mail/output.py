"""Sends each message about alarms as a plain-text e-mail."""

import asyncio
from email.mime.text import MIMEText

from daq.live import LivePlant
from daq.outputs.mail.sending import send_mail
from daq.outputs.mail.settings import EmailSettings
from daq.outputs.notifying.notifier import Notifier
from daq.outputs.notifying.wording import Message


class Mailer(Notifier):
    def __init__(self, name: str, settings: EmailSettings) -> None:
        super().__init__(name, settings)
        self._settings = settings

    async def send(self, live: LivePlant, message: Message) -> str:
        mail = await asyncio.to_thread(lambda: MIMEText(f"{message.subject}\n\n{message.text()}\n", "plain", "utf-8"))
        return await send_mail(live, self._settings, mail, message.subject, message.id)
