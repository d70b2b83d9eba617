"""Publishes to an MQTT broker. docs/installer/publishing.md describes the topics, which must never change."""

import asyncio
import re
import socket
from contextlib import suppress
from hashlib import sha256
from typing import Any
from urllib.parse import urlsplit

import aiomqtt
import orjson

from daq.core.alarms import IN_ALARM
from daq.core.quality import level_name, reason_name
from daq.core.times import iso
from daq.live import LivePlant
from daq.outputs.base import BaseOutput, tls_context
from daq.outputs.mqtt.settings import MqttSettings
from daq.outputs.publishing.layout import ALARMS, HEARTBEAT, STATUS, STOW, VALUES, Layout
from daq.outputs.publishing.updates import AlarmUpdate, Heartbeat, Reading, Status
from daq.outputs.publishing.watcher import Watcher

_KEEP_ALIVE_SECONDS = 5
_TIMEOUT_SECONDS = 10
_UNCONFIRMED_AT_ONCE = 20
_SWEEP_SECONDS = 1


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
        tls = await tls_context(live, *files) if address.scheme == "mqtts" else None
        client = aiomqtt.Client(
            address.hostname or "",
            address.port or (8883 if tls else 1883),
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
        client.pending_calls_threshold = 2 * _UNCONFIRMED_AT_ONCE
        async with client:
            try:
                await _Connection(self, client, prefix, Watcher(live, settings, self.wake.set)).run()
            finally:
                # A broker drops the will of a client that says goodbye.
                with suppress(aiomqtt.MqttError):
                    await client.publish(prefix + STATUS, b"offline", qos=1, retain=True, timeout=1)


class _Connection:
    def __init__(self, output: MqttOutput, client: aiomqtt.Client, prefix: str, watcher: Watcher) -> None:
        self._output, self._client, self._prefix, self._watcher = output, client, prefix, watcher
        self._layout = watcher.mailbox.layout[0]
        self._room = asyncio.Semaphore(_UNCONFIRMED_AT_ONCE)
        self._unconfirmed = 0
        self._published: set[str] = set()
        self._leftovers: dict[str, bytes] = {}
        """Messages that the broker has retained, and that are not from this connection."""
        self._sweep_again = asyncio.Event()

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._watcher.run())
            tasks.create_task(self._sweep())
            tasks.create_task(self._find_leftovers())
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
            else:
                self._published.add(path)
                return path, _payload(path, update)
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

    async def _publish(self, path: str, payload: bytes) -> None:
        # A retained value or heartbeat would look alive after the daemon has died.
        is_state = not (path.startswith(VALUES) or path == HEARTBEAT)
        await self._client.publish(self._prefix + path, payload, qos=int(is_state), retain=is_state)
        self._unconfirmed -= 1
        self._room.release()
        if path == STATUS:
            self._output.succeeded()
        if self._output.finishing:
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
            if message.retain and message.payload:
                self._leftovers[message.topic.value.removeprefix(self._prefix)] = message.payload
                self._output.wake.set()
