"""What all outputs share: their state of health, their pauses between attempts, and waiting for work."""

import asyncio
import os
import ssl
from contextlib import suppress
from pathlib import Path

import structlog

from daq.config.base import SecretText, Settings
from daq.config.outputs import Proxy
from daq.config.plant import Plant
from daq.core.errors import InputError
from daq.core.link import FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS, growing_pause
from daq.core.phrases import strip_control_characters
from daq.live import LivePlant
from daq.outputs.proxy import proxy_secrets

log = structlog.get_logger()

LONGEST_RETRY_AFTER = 300.0


class Undelivered(Exception):
    """The other side did not take it. The data is kept, and tried again."""

    def __init__(self, cause: str, retry_after: str | None = None) -> None:
        super().__init__(cause)
        asked = (retry_after or "").strip()
        self.retry_after = min(float(asked), LONGEST_RETRY_AFTER) if asked.isascii() and asked.isdigit() else 0.0


class BaseOutput:
    """A subclass writes `serve`. Whatever that raises becomes `trouble`, and it is called again after a pause."""

    longest_pause = LONGEST_PAUSE_SECONDS

    def __init__(self, name: str, settings: Settings) -> None:
        self.name = name
        self.online: bool | None = None
        self.trouble = ""
        self.refused = 0
        """Lines or messages that the other side refused for good, since the start."""
        self.secrets = [value.reveal().strip() for _, value in settings if isinstance(value, SecretText)]
        """Texts to hide wherever a server's reply, or a library's message, quotes them."""
        self.secrets += proxy_secrets(settings) if isinstance(settings, Proxy) else []
        self.wake = asyncio.Event()
        self._failures = 0
        self._hurry = asyncio.Event()
        self._settled = asyncio.Event()

    @property
    def backlog(self) -> float:
        return 0.0

    async def serve(self, live: LivePlant) -> None:
        raise NotImplementedError

    async def run(self, live: LivePlant) -> None:
        while True:
            try:
                await self.serve(live)
            except Exception as error:
                await self.back_off(error)

    async def finish(self) -> None:
        self._settled.clear()
        self._hurry.set()
        self.wake.set()
        await self._settled.wait()

    @property
    def finishing(self) -> bool:
        return self._hurry.is_set()

    def settle(self) -> None:
        """Says that nothing more can be delivered now, which ends `finish` unless a wake-up is still unanswered."""
        if not self.wake.is_set():
            self._settled.set()

    async def back_off(self, error: Exception) -> None:
        self.failed(explain(error))
        seconds = growing_pause(self._failures, FIRST_PAUSE_SECONDS, self.longest_pause)
        self._failures += 1
        if self.finishing:
            self._settled.set()
        await self.pause(max(seconds, error.retry_after if isinstance(error, Undelivered) else 0))

    async def pause(self, seconds: float) -> None:
        """Waits before the next attempt. `finish` cuts the wait short once, for a last attempt."""
        await wait_for(asyncio.Event() if self.finishing else self._hurry, seconds)

    def succeeded(self) -> None:
        if not self.online:
            log.info("output is working" if self.online is None else "output is working again", output=self.name)
        self.online, self.trouble, self._failures = True, "", 0

    def failed(self, cause: str) -> None:
        self.trouble = self.safe(cause)
        if self.online is not False:
            log.warning("output is failing; it keeps trying", output=self.name, cause=self.trouble)
        self.online = False

    def safe(self, text: str) -> str:
        """One short line without secrets, from text that may be a server's."""
        for secret in sorted(filter(None, self.secrets), key=len, reverse=True):
            text = text.replace(secret, "<secret>")
        return one_line(text[:1000])[:300]


def one_line(text: str) -> str:
    return " ".join(strip_control_characters(text).split())


def explain(error: BaseException) -> str:
    if isinstance(error, BaseExceptionGroup):
        return explain(error.exceptions[0])
    if isinstance(error, Undelivered | InputError):
        return str(error)
    if isinstance(error, TimeoutError):
        return "no answer in time"
    for cause in (error.__cause__, error):
        if isinstance(cause, ssl.SSLCertVerificationError):
            return f"the server's certificate is not trusted: {cause.verify_message}; see 'ca_file'"
        if isinstance(cause, ssl.SSLError):
            return f"TLS failed: {cause.reason}"
        if isinstance(cause, OSError) and cause.errno:
            return os.strerror(cause.errno) if cause.errno > 0 else str(cause.strerror)
    return str(error) or type(error).__name__


async def wait_for(event: asyncio.Event, seconds: float | None) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()


async def wake_on_commits(live: LivePlant, wake: asyncio.Event) -> None:
    while True:
        await live.committed()
        wake.set()


def beside_plant(plant: Plant, path: str) -> Path:
    return plant.path.parent / path


async def tls_context(
    plant: Plant, ca_file: str | None, certificate: str | None = None, private_key: str | None = None
) -> ssl.SSLContext:
    names = ca_file, certificate, private_key
    authority, chain, key = (beside_plant(plant, name) if name else None for name in names)

    def load() -> ssl.SSLContext:
        file = authority
        try:
            context = ssl.create_default_context(cafile=authority)
            if file := chain:
                # An empty password keeps OpenSSL from asking for one on the terminal.
                context.load_cert_chain(file, key, "")
        except OSError as error:
            cause = "it is not PEM, or its key does not fit" if isinstance(error, ssl.SSLError) else error.strerror
            raise InputError(f"cannot use {file}: {cause}") from None
        return context

    return await asyncio.to_thread(load)


def header_value(secret: SecretText, key: str) -> str:
    """A secret as a header's value, without the newline that a token from a file often ends in."""
    text = secret.reveal().strip()
    if not (text.isascii() and text.isprintable()):
        raise InputError(f"'{key}' holds a character that cannot be sent in a header")
    return text
