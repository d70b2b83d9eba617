"""Hands each message to Apprise, in a process of its own.

Apprise blocks, takes its proxy from the environment, and logs parts of its addresses. A process can be ended at the
time-out, has the environment of one recipient, and keeps both those logs and 57 MB of plug-ins out of the daemon.
"""

import asyncio
import json
import os
import ssl
import subprocess
import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from daq.config.plant import Plant
from daq.core.errors import InputError
from daq.core.times import SECOND
from daq.outputs.apprise import incidents
from daq.outputs.apprise.settings import AppriseSettings
from daq.outputs.base import Undelivered, beside_plant, tls_context
from daq.outputs.notifying.notifier import Notifier
from daq.outputs.notifying.outbox import Receipt, http_failure
from daq.outputs.notifying.wording import Message
from daq.outputs.proxy import proxy_url

# -P keeps this folder, whose modules have common names, off the search path.
_COMMAND = (sys.executable, "-P", str(Path(__file__).with_name("sender.py")))
_CHECK_SECONDS = 60
_LONGEST_TEXT = 4000
"""In characters of escaped JSON, and so at most as many bytes. ntfy takes 4,096, though Apprise allows it 7,800."""
_MOST_LINES = 100


class AppriseNotifier(Notifier):
    def __init__(self, name: str, settings: AppriseSettings) -> None:
        super().__init__(name, settings)
        self._settings, self._url = settings, settings.url_secret.reveal().strip()
        self._environment = {key: value for key, value in os.environ.items() if not key.lower().endswith("_proxy")}
        self._environment["NETRC"] = os.devnull
        # requests would use a list of its own, without the authorities that the site has added to the system.
        system = ssl.get_default_verify_paths()
        self._environment["REQUESTS_CA_BUNDLE"] = system.cafile or system.capath or ""
        if proxy := proxy_url(settings):
            self._environment |= {"http_proxy": proxy, "https_proxy": proxy}
        # A service that hangs must not hold one of the threads that the history needs.
        self._waiter = ThreadPoolExecutor(1, f"output {name}")
        # A check that cannot run is no reason to keep the daemon from starting. The first message will show why.
        with suppress(Undelivered, OSError):
            if trouble := _exchange(_start(self._environment), {"url": self._url}, _CHECK_SECONDS)["trouble"]:
                raise InputError(f"url_secret: {trouble}")

    async def send(self, plant: Plant, message: Message, addresses: Sequence[str], now: int) -> Receipt:
        environment, seconds = dict(self._environment), self._settings.timeout / SECOND
        if ca_file := self._settings.ca_file:
            await tls_context(plant, ca_file)  # For its message, if the file is unusable.
            environment["REQUESTS_CA_BUNDLE"] = str(beside_plant(plant, ca_file))
        loop = asyncio.get_running_loop()
        still_open, ended = incidents.after(message, self.memory)
        request = {"url": self._url, "timeout": seconds, "ended": ended}
        request |= await loop.run_in_executor(self._waiter, contents, message)
        process = _start(environment)
        exchange = loop.run_in_executor(self._waiter, _exchange, process, request, None)
        try:
            # Shielded, so that a process that is ended is still waited for.
            answer = await asyncio.shield(exchange)
        finally:
            process.kill()
            await asyncio.gather(exchange, return_exceptions=True)
        if answer.get("status"):
            raise http_failure(answer["status"], answer["retry_after"])
        if answer["trouble"]:
            raise Undelivered(answer["trouble"])
        # Where ends are not told, an incident is closed by hand.
        self.memory = still_open if answer["keeps_incidents"] and self._settings.cleared else {}
        return Receipt()


def contents(message: Message) -> dict[str, Any]:
    """What the sender needs of a message. It takes the first of the texts that the service has room for."""
    lines = min(message.listed, _MOST_LINES)
    texts = [replace(message, most=most).text() for most in range(lines, -1, -1)]
    standing = {notice.priority for notice in message.notices if notice.reason != "cleared"}
    return {
        "title": message.subject,
        "texts": [text for text in texts if len(json.dumps(message.subject + text)) <= _LONGEST_TEXT] or texts[-1:],
        # Never "info", which some paging services take for the order to close an incident.
        "type": "success" if not standing else "warning" if standing <= {"low", "medium"} else "failure",
        "incident": incidents.incident_of(message),
    }


def _start(environment: Mapping[str, str]) -> "subprocess.Popen[bytes]":
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    return subprocess.Popen(_COMMAND, env=environment, start_new_session=True, **pipes)


def _exchange(process: "subprocess.Popen[bytes]", request: Mapping[str, Any], seconds: float | None) -> dict[str, Any]:
    """The address goes through a pipe, since anyone can read a command line."""
    with process:
        try:
            answer: dict[str, Any] = json.loads(process.communicate(json.dumps(request).encode(), seconds)[0])
        except (ValueError, subprocess.TimeoutExpired):
            process.kill()
            raise Undelivered(f"Apprise ended without an answer, with status {process.wait()}") from None
    return answer
