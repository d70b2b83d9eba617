"""A real Mosquitto on loopback, and a subscriber. Import the fixture: `from tests.support.mqtt import mosquitto`."""

import asyncio
import getpass
import json
import signal
import subprocess
import uuid
from contextlib import asynccontextmanager, closing, contextmanager, suppress

import aiomqtt
import pytest

from tests.support.environment import free_port, program, running

SILENCE = "silence"
"""In place of an answer to MQTT 5: the connection stays open, and nothing comes."""


class Subscriber:
    def __init__(self):
        self.messages = []
        """(topic, payload) in the order of arrival. JSON is decoded, and an empty payload is None."""

    def last(self, topic):
        return next((payload for found, payload in reversed(self.messages) if found == topic), None)

    def all(self, topic):
        return [payload for found, payload in self.messages if found == topic]

    async def _listen(self, client, prefix):
        async for message in client.messages:
            text = message.payload.decode()
            payload = json.loads(text) if text.startswith("{") else text or None
            self.messages.append((message.topic.value.removeprefix(prefix), payload))


class Mosquitto:
    """It keeps its port and its retained messages from one `running()` to the next."""

    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"

    @contextmanager
    def running(self, login=None, tls=None, access=None):
        lines = [f"listener {self.port} 127.0.0.1", f"user {getpass.getuser()}", "set_tcp_nodelay true"]
        lines += ["persistence true", f"persistence_location {self.folder}/"]
        if login:
            subprocess.run([program("mosquitto_passwd"), "-b", "-c", self.folder / "users", *login], check=True)
        lines.append(f"password_file {self.folder}/users" if login else "allow_anonymous true")
        if access is not None:
            (self.folder / "access").write_text(access)
            lines.append(f"acl_file {self.folder}/access")
        if tls:
            lines += [f"certfile {tls.certificate}", f"keyfile {tls.key}", f"cafile {tls.certificate}"]
            lines.append("require_certificate true")
        (self.folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        command = [program("mosquitto"), "-c", self.folder / "mosquitto.conf"]
        with running(command, self.port, stderr=subprocess.DEVNULL) as self.process:
            yield self

    def allow(self, access):
        """Replaces the access list while clients stay connected."""
        (self.folder / "access").write_text(access)
        self.process.send_signal(signal.SIGHUP)

    @asynccontextmanager
    async def without_version_5(self, answer):
        """The address of a relay that gives this answer to MQTT 5 and hangs up, as an older broker does."""
        relays = []

        async def copy(reader, writer):
            with closing(writer), suppress(ConnectionError):
                while data := await reader.read(65536):
                    writer.write(data)

        async def serve(reader, writer):
            relays.append(asyncio.current_task())
            with closing(writer):
                if b"MQTT\x05" in (greeting := await reader.read(65536)):
                    if answer is SILENCE:
                        await reader.read()
                    else:
                        writer.write(answer)
                    return
                from_broker, to_broker = await asyncio.open_connection("127.0.0.1", self.port)
                to_broker.write(greeting)
                await asyncio.gather(copy(reader, to_broker), copy(from_broker, writer))

        async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
            yield f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}"
            await asyncio.gather(*relays)

    def client(self, **options):
        return aiomqtt.Client("127.0.0.1", self.port, timeout=60, **options)

    @asynccontextmanager
    async def subscriber(self, prefix=""):
        """To all below `prefix`, which it strips from topics."""
        subscriber = Subscriber()
        async with self.client() as subscriber.client:
            await subscriber.client.subscribe(f"{prefix}#")
            task = asyncio.create_task(subscriber._listen(subscriber.client, prefix))
            try:
                yield subscriber
            finally:
                task.cancel()
                await asyncio.wait([task])
        await asyncio.sleep(0.01)  # The library ends its own task a moment later.

    async def retained(self, prefix):
        """What a client that connects now is given."""
        async with self.subscriber(prefix) as subscriber:
            end = uuid.uuid4().hex
            await subscriber.client.publish(prefix + end, "end")
            while not subscriber.all(end):
                await asyncio.sleep(0.005)
        return {topic: payload for topic, payload in subscriber.messages if payload not in ("end", None)}


@pytest.fixture
def mosquitto(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("mosquitto")).running() as broker:
        yield broker
