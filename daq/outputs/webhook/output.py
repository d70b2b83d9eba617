"""Posts each message as JSON."""

from io import BytesIO
from urllib.parse import urlsplit

import aiohttp
import orjson

from daq.config.outputs import checked_url
from daq.core.errors import InputError
from daq.live import LivePlant
from daq.outputs.base import Undelivered, explain, header_value, tls_context
from daq.outputs.notifying.notifier import Notifier, Rejected
from daq.outputs.notifying.wording import Message
from daq.outputs.webhook.settings import WebhookSettings

_LINES_OF_TEXT = 30
"""Chat services show `text`, and limit its length."""


class Webhook(Notifier):
    def __init__(self, name: str, settings: WebhookSettings) -> None:
        super().__init__(name, settings)
        self.secrets.append(urlsplit(settings.url or "").path.rstrip("/"))
        self._ca_file = settings.ca_file
        self._url = settings.url_secret.reveal().strip() if settings.url_secret else str(settings.url)
        try:
            checked_url(self._url, "http", "https")
        except ValueError as error:
            raise InputError(f"url_secret: {error}") from None
        self._headers = {"Content-Type": "application/json", **settings.headers}
        if settings.token:
            token = header_value(settings.token, "token")
            self._headers[settings.token_header or "Authorization"] = (
                "" if settings.token_header else "Bearer "
            ) + token

    async def send(self, live: LivePlant, message: Message) -> str:
        tls = await tls_context(live, self._ca_file) if urlsplit(self._url).scheme == "https" else True
        body = BytesIO(orjson.dumps(message.as_json(_LINES_OF_TEXT)))
        headers = self._headers | {"Idempotency-Key": message.id}
        # Neither a reply's body nor the library's own messages are shown, since they may quote the address.
        try:
            async with (
                aiohttp.ClientSession() as session,
                session.post(self._url, data=body, headers=headers, ssl=tls, allow_redirects=False) as reply,
            ):
                if not 200 <= reply.status < 300:
                    kind = Rejected if reply.status in (400, 413, 415, 422) else Undelivered
                    raise kind(f"HTTP {reply.status}", reply.headers.get("Retry-After"))
        except aiohttp.ClientConnectorError as error:
            raise Undelivered(explain(error)) from None
        except aiohttp.ClientError as error:
            raise Undelivered(f"no proper answer ({type(error).__name__})") from None
        return ""
