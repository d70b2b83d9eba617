"""Publishes to an MQTT broker. docs/installer/publishing.md describes the topics, which must never change."""

import asyncio
import re
import socket
import time
from contextlib import suppress
from hashlib import sha256
from itertools import count
from typing import Any
from urllib.parse import urlsplit

import aiomqtt
import orjson

from daq.core.alarms import IN_ALARM
from daq.core.quality import level_name, reason_name
from daq.core.times import iso
from daq.live import LivePlant
from daq.outputs.base import BaseOutput, tls_context
from daq.outputs.mqtt.client import Client, connected
from daq.outputs.mqtt.settings import MqttSettings
from daq.outputs.publishing.layout import ALARMS, HEARTBEAT, STATUS, STOW, VALUES, Layout
from daq.outputs.publishing.updates import AlarmUpdate, Heartbeat, Reading, Status
from daq.outputs.publishing.watcher import Watcher

_KEEP_ALIVE_SECONDS = 5
_TIMEOUT_SECONDS = 10
_SWEEP_SECONDS = 1
_RETRY_SECONDS = 2.0
_VALUE_CHECK_SECONDS = 60
"""How often a value goes out with an acknowledgement, to learn whether the broker still takes its topic."""


def _payload(path: str, update: Status | Heartbeat | AlarmUpdate | Reading) -> bytes:
    fields: dict[str, Any]
    if isinstance(update, Status):
        return update.condition.encode()
    if isinstance(update, Heartbeat):
        fields = {"scans": update.scans}
    elif isinstance(update, AlarmUpdate):
        fields = {"name": path.removeprefix(ALARMS), "in_alarm": update.state in IN_ALARM, **update._asdict()}
    else:
        fields = {"value": update.value, "quality": level_name(update.quality), "reason": reason_name(update.quality)}
        fields["unit"] = update.info.unit
        if update.info.labels:
            fields["text"] = None if update.value is None else ", ".join(update.info.words(update.value))
    return orjson.dumps(fields | {"time": None if update.time is None else iso(update.time)})


def _is_state(path: str) -> bool:
    """Only a state is retained. A value or heartbeat would look alive after the daemon has died."""
    return not (path.startswith(VALUES) or path == HEARTBEAT)


class MqttOutput(BaseOutput):
    longest_pause = 5.0

    def __init__(self, name: str, settings: MqttSettings) -> None:
        super().__init__(name, settings)
        self._settings = settings
        self._password = settings.password.reveal() if settings.password else None

    async def serve(self, live: LivePlant) -> None:
        settings, address = self._settings, urlsplit(self._settings.url)
        prefix = (settings.topic or "daq/" + re.sub(r"[^\w.-]", "_", live.engine.plant.site.name)) + "/"
        files = settings.ca_file, settings.certificate, settings.private_key
        tls = await tls_context(live.engine.plant, *files) if address.scheme == "mqtts" else None
        connection = connected(
            hostname=address.hostname or "",
            port=address.port or (8883 if tls else 1883),
            username=settings.username,
            password=self._password,
            # With a fixed id the broker ends a dead connection, and sends its will, before the new one publishes.
            identifier=settings.client_id or "daq" + sha256(prefix.encode()).hexdigest()[:20],
            will=aiomqtt.Will(prefix + STATUS, b"offline", qos=1, retain=True),
            keepalive=_KEEP_ALIVE_SECONDS,
            timeout=_TIMEOUT_SECONDS,
            tls_context=tls,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        async with connection as client:
            try:
                if settings.read_back and not client.gives_reasons:
                    await client.read_back([prefix + path for path in (STATUS, HEARTBEAT, ALARMS + "+", STOW + "+")])
                await _Connection(self, client, prefix, Watcher(live, settings, self.wake.set)).run()
            finally:
                # A broker drops the will of a client that says goodbye.
                with suppress(aiomqtt.MqttError):
                    await client.publish(prefix + STATUS, b"offline", qos=1, retain=True, timeout=1)


class _Connection:
    def __init__(self, output: MqttOutput, client: Client, prefix: str, watcher: Watcher) -> None:
        self._output, self._client, self._prefix, self._watcher = output, client, prefix, watcher
        self._layout = watcher.mailbox.layout[0]
        self._room = asyncio.Semaphore(client.most_unacknowledged)
        self._unconfirmed = 0
        self._published: set[str] = set()
        self._leftovers: dict[str, bytes] = {}
        """Messages that the broker has retained, and that are not from this connection."""
        self._sweep_again = asyncio.Event()
        self._refused: dict[str, str] = {}
        """The reason for each path whose last message the broker did not take."""
        self._unsettled: dict[str, bytes] = {}
        """The last retained message of each path, until the broker is known to have taken it."""
        self._again: list[str] = []
        self._check_at: dict[str, float] = {}
        """When each value is next to be checked."""
        self._numbers, self._answered = count(), dict[str, int]()
        self._status_taken = False

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._watcher.run())
            tasks.create_task(self._sweep())
            tasks.create_task(self._find_leftovers())
            tasks.create_task(self._retry())
            while True:
                await self._send_all(tasks)
                await self._output.wake.wait()

    async def _send_all(self, tasks: asyncio.TaskGroup) -> None:
        output = self._output
        if output.finishing:
            self._watcher.stop()
        while True:
            await self._room.acquire()
            output.wake.clear()
            if not (message := self._next()):
                self._room.release()
                break
            self._unconfirmed += 1
            if _is_state(message[0]):
                self._unsettled[message[0]] = message[1]
            tasks.create_task(self._publish(*message))
            await asyncio.sleep(0)  # One at a time, so that neither a scan nor an alarm waits behind the values.
        if output.finishing:
            self._watcher.stop()
            if not self._unconfirmed:
                output.settle()

    def _next(self) -> tuple[str, bytes] | None:
        while found := self._watcher.mailbox.pop():
            path, update = found
            if isinstance(update, Layout):
                self._layout = update
                self._sweep_again.set()
                self._refused = {path: why for path, why in self._refused.items() if self._is_wanted(path)}
                self._report()
            elif path != HEARTBEAT or not self._demand_is_refused():
                self._published.add(path)
                return path, _payload(path, update)
        while self._again:
            if (path := self._again.pop()) in self._unsettled:
                return path, self._unsettled[path]
        while self._leftovers:
            path, payload = self._leftovers.popitem()
            if path in self._published and (path in self._layout.alarms or path in self._layout.stow):
                continue
            self._published.discard(path)
            self._sweep_again.set()
            if path in self._layout.alarms and b'"state":"normal"' not in payload:
                self._published.add(path)
                return path, _payload(path, AlarmUpdate("normal", None, self._layout.alarms[path], None))
            return path, b""
        return None

    def _is_wanted(self, path: str) -> bool:
        layout = self._layout
        return any(path in paths for paths in ((STATUS, HEARTBEAT), layout.values, layout.alarms, layout.stow))

    def _demand_is_refused(self) -> bool:
        """A heartbeat would then vouch for whatever demand the broker has kept."""
        # Where not even the status comes back, the daemon may only lack the right to read.
        certain = self._client.gives_reasons or self._status_taken
        return certain and any(p.startswith(STOW) and p.endswith(".demand") for p in self._refused)

    async def _publish(self, path: str, payload: bytes) -> None:
        if not self._is_to_be_checked(path):
            await self._client.publish(self._prefix + path, payload)
            self._acknowledged()
            return
        number = next(self._numbers)
        refusal = await self._client.send(self._prefix + path, payload, _is_state(path), self._acknowledged)
        # A message is given up late if it does not come back, and a newer one may have come back by then.
        if number > self._answered.get(path, -1):
            self._answered[path] = number
            self._note(path, payload, refusal)

    def _acknowledged(self) -> None:
        self._unconfirmed -= 1
        self._room.release()
        if self._output.finishing:
            self._output.wake.set()

    def _is_to_be_checked(self, path: str) -> bool:
        if not path.startswith(VALUES) or path in self._refused:
            return True
        if due := time.monotonic() >= self._check_at.get(path, 0):
            self._check_at[path] = time.monotonic() + _VALUE_CHECK_SECONDS
        return due

    def _note(self, path: str, payload: bytes, refusal: str) -> None:
        if path == STATUS:
            self._status_taken = not refusal
        if not refusal:
            self._refused.pop(path, None)
            if self._unsettled.get(path) is payload:
                del self._unsettled[path]
        elif self._is_wanted(path) or not payload:  # An empty message deletes what a reload has left behind.
            self._refused[path] = refusal
        self._report()

    def _report(self) -> None:
        if self._refused:
            (path, reason), others = next(iter(self._refused.items())), len(self._refused) - 1
            more = f" and {others} more" * bool(others)
            self._output.failed(f"the broker does not take {self._prefix}{path}{more}: {reason}")
        elif self._status_taken:
            self._output.succeeded()

    async def _retry(self) -> None:
        """The connection stays, since the topics that the broker does take are still needed."""
        while True:
            await asyncio.sleep(_RETRY_SECONDS)
            if self._refused and not self._output.finishing:
                # They are taken from the end: the stow topics first, and the status last.
                self._again = sorted(self._refused, key=lambda path: (path != STATUS, path.startswith(STOW)))
                self._output.wake.set()

    async def _sweep(self) -> None:
        """Subscribing brings what is retained. A broker may cut a long list short, so it repeats until all is right."""
        while True:
            await self._sweep_again.wait()
            self._sweep_again.clear()
            await self._client.subscribe([(f"{self._prefix}{branch}+", 0) for branch in (ALARMS, STOW)])
            await asyncio.sleep(_SWEEP_SECONDS)

    async def _find_leftovers(self) -> None:
        """Collects the retained messages, and raises when the connection is lost."""
        async for message in self._client.messages:
            path = message.topic.value.removeprefix(self._prefix)
            if message.payload and path.startswith((ALARMS, STOW)):
                self._leftovers[path] = message.payload
                self._output.wake.set()
