"""Posts each message as JSON."""

from collections.abc import Sequence
from io import BytesIO
from urllib.parse import urlsplit

import aiohttp
import orjson

from daq.config.outputs import checked_url
from daq.config.plant import Plant
from daq.core.errors import InputError
from daq.outputs.base import Undelivered, explain, header_value, tls_context
from daq.outputs.http import naming_the_proxy
from daq.outputs.notifying.notifier import Notifier
from daq.outputs.notifying.outbox import Receipt, http_failure
from daq.outputs.notifying.wording import Message
from daq.outputs.proxy import proxy_url
from daq.outputs.webhook.settings import WebhookSettings

_LINES_OF_TEXT = 30
"""Chat services show `text`, and limit its length."""


class Webhook(Notifier):
    def __init__(self, name: str, settings: WebhookSettings) -> None:
        super().__init__(name, settings)
        self.secrets.append(urlsplit(settings.url or "").path.rstrip("/"))
        self._ca_file, self._proxy = settings.ca_file, proxy_url(settings)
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

    async def send(self, plant: Plant, message: Message, addresses: Sequence[str], now: int) -> Receipt:
        tls = await tls_context(plant, self._ca_file) if urlsplit(self._url).scheme == "https" else True
        body = BytesIO(orjson.dumps(message.as_json(_LINES_OF_TEXT)))
        headers = self._headers | {"Idempotency-Key": message.id}
        # Neither a reply's body nor the library's own messages are shown, since they may quote the address.
        try:
            with naming_the_proxy():
                async with (
                    aiohttp.ClientSession(proxy=self._proxy) as session,
                    session.post(self._url, data=body, headers=headers, ssl=tls, allow_redirects=False) as reply,
                ):
                    if not 200 <= reply.status < 300:
                        raise http_failure(reply.status, reply.headers.get("Retry-After"))
        except aiohttp.ClientConnectorError as error:
            raise Undelivered(explain(error)) from None
        except aiohttp.ClientError as error:
            raise Undelivered(f"no proper answer ({type(error).__name__})") from None
        return Receipt()
