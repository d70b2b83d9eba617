"""Ways to stage OPC UA faults on loopback: a relay for the link, and an asyncua server to script."""

import asyncio
import atexit
import threading
from contextlib import asynccontextmanager, suppress
from functools import cache

import pytest
from asyncua import Server, ua

from tests.support.certificates import SERVER_URI, issue, rsa_key
from tests.support.environment import free_port


def service(message):
    """The name of an unsecured message's type, such as "ReadRequest"; "OPN" for one that opens a channel."""
    if message[:3] != b"MSG" or message[24] != 1:
        return message[:3].decode()
    return ua.ObjectIdNames.get(int.from_bytes(message[26:28], "little"), "").partition("_")[0]


class Relay:
    """Passes whole messages between client and server. `tamper` may return one changed, or None to lose it."""

    def __init__(self, port):
        self.target = port
        self.passed = []
        self.tamper = None
        self.writers = set()
        self.tasks = set()

    def count(self, name):
        return sum(service(message) == name for message in self.passed)

    def cut(self):
        for writer in self.writers:
            writer.transport.abort()

    async def serve(self, reader, writer):
        self.tasks.add(asyncio.current_task())
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self.target)
        self.writers |= {writer, far_writer}
        await asyncio.gather(self._pump(reader, far_writer), self._pump(far_reader, writer))
        self.writers -= {writer, far_writer}
        self.tasks.discard(asyncio.current_task())

    async def _pump(self, reader, writer):
        with suppress(OSError, asyncio.IncompleteReadError):
            while True:
                head = await reader.readexactly(8)
                message = head + await reader.readexactly(int.from_bytes(head[4:], "little") - 8)
                message = await self.tamper(message) if self.tamper else message
                if message and not writer.is_closing():
                    self.passed.append(message)
                    writer.write(message)
        writer.close()


@asynccontextmanager
async def relayed(port):
    relay = Relay(port)
    async with await asyncio.start_server(relay.serve, "127.0.0.1", 0) as server:
        relay.url = f"opc.tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        try:
            yield relay
        finally:
            relay.cut()
            await asyncio.gather(*relay.tasks)


class ScriptedServer:
    """An asyncua server on a thread of its own. Change its insides with `monkeypatch`, since tests share it."""

    def __init__(self):
        self.port = free_port()
        self.url = f"opc.tcp://127.0.0.1:{self.port}"
        self.certificate = issue("server")
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self.do(self._start())
        atexit.register(self._stop)

    def do(self, work):
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _start(self):
        self.server = server = Server()
        await server.init()
        await server.set_application_uri(SERVER_URI)
        server.set_endpoint(self.url)
        types = ua.SecurityPolicyType
        server.set_security_policy([types.NoSecurity, types.Basic256Sha256_SignAndEncrypt])
        server.iserver.certificate, server.iserver.private_key = self.certificate, rsa_key("server")
        for uri in ("urn:plant", "urn:other"):
            await server.register_namespace(uri)
        await server.start()
        self.inside = server.iserver

    def _stop(self):
        self.do(self.server.stop())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def add(self, name, value, namespace=2):
        self.do(self.server.nodes.objects.add_variable(ua.NodeId(name, namespace), name, value))
        return f"ns={namespace};s={name}"

    def write(self, node, value):
        self.do(self.server.write_attribute_value(ua.NodeId.from_string(node), ua.DataValue(value)))


_shared = cache(ScriptedServer)


@pytest.fixture
def scripted_server():
    return _shared()
