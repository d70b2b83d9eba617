"""A real OPC UA server (node-opcua) whose values a test sets.

    from tests.support.opcua_server import opcua_server  # noqa: F401

    def test_it(opcua_server):
        node = opcua_server.set("TT101", 391.5)      # "nsu=urn:plant;s=TT101", at opcua_server.url

A start costs seconds, so the fixture's server is shared by all tests of the process: give each test its own node
names. A test that restarts it or needs other settings takes one of its own from `node_opcua`.
"""

import atexit
import base64
import json
import os
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

import pytest

from tests.support.environment import NODE_MODULES, free_port, program, running, unavailable

URI = "urn:plant"
USERS = {"operator": "s3cret-ñ"}
_TYPES = {bool: "Boolean", int: "Int32", float: "Double", str: "String"}


def variable(name, value, type=None, *, uri=URI, status="Good", **more):
    """A name that is a number makes a numeric id. `more`: time, unit, parent (a list of folders), label, description,
    flags (the status's low bits, by name).

    A variable keeps the type that it was first given.
    """
    first = value[0] if isinstance(value, list) else value
    type = type or _TYPES[first.__class__]
    if type in ("Int64", "UInt64") or first != first:
        value = [str(one) for one in value] if isinstance(value, list) else str(value)
    return {"name": name, "value": value, "type": type, "uri": uri, "status": status, **more}


class NodeOpcUa:
    def __init__(self, process, port, folder):
        self._process = process
        self.port = port
        self.folder = folder
        self.url = f"opc.tcp://127.0.0.1:{port}"

    def ask(self, command, **arguments):
        print(json.dumps({"command": command, **arguments}), file=self._process.stdin, flush=True)
        noise = []
        for line in self._process.stdout:
            if line.startswith("@ "):
                answer = json.loads(line[2:])
                assert "error" not in answer, answer["error"]
                return answer["result"]
            noise.append(line)
        raise AssertionError("node-opcua ended:\n" + "".join(noise))

    def start(self, variables=(), namespaces=(URI,), **settings):
        """The first of `namespaces` gets index 2. By default every security mode and any client is accepted."""
        defaults = {
            "modes": ["None", "Sign", "SignAndEncrypt"],
            "policies": ["None", "Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"],
            "anonymous": True,
            "trust_clients": True,
            "users": USERS,
            "capabilities": {"maxSessions": 100},
        }
        self.ask("start", items=list(variables), namespaces=list(namespaces), settings=defaults | settings)

    def stop(self):
        self.ask("stop")

    def set(self, name, value, type=None, **more):
        """Creates or changes a `variable`, and returns its node id."""
        item = variable(name, value, type, **more)
        self.set_many([item])
        return f"nsu={item['uri']};{'i' if isinstance(name, int) else 's'}={name}"

    def set_many(self, variables):
        self.ask("set", items=list(variables))

    def device(self, names, seconds, status="Good", value=0):
        """Puts variables behind a device that takes `seconds` for each read of each. With None it never answers."""
        self.ask("device", uri=URI, names=list(names), seconds=seconds, status=status, value=value)

    def remove(self, name, uri=URI):
        self.ask("remove", name=name, uri=uri)

    def sessions(self):
        return self.ask("sessions")

    def certificate(self):
        """In DER form."""
        return base64.b64decode(self.ask("certificate"))


@contextmanager
def node_opcua():
    """A process of its own, with a port. It listens between `start` and `stop`."""
    if not (NODE_MODULES / "node-opcua").is_dir():
        unavailable("node-opcua")
    with tempfile.TemporaryDirectory() as folder:
        port = free_port()
        command = [program("node"), Path(__file__).with_suffix(".js"), json.dumps({"port": port, "folder": folder})]
        # node-opcua keeps default certificates under the home folder.
        environment = os.environ | {"NODE_PATH": str(NODE_MODULES), "HOME": folder, "XDG_CONFIG_HOME": folder}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with running(command, env=environment, encoding="utf-8", errors="replace", **pipes) as process:
            yield NodeOpcUa(process, port, Path(folder))


@cache
def _shared_server():
    stack = ExitStack()
    atexit.register(stack.close)
    server = stack.enter_context(node_opcua())
    server.start()
    return server


@pytest.fixture
def opcua_server():
    # Not of session scope: pytest would make one for each module that imports the fixture.
    return _shared_server()
