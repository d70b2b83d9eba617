"""A real OPC UA client (node-opcua); opcua_client.js has its commands."""

import asyncio
import json
import os
import subprocess
from pathlib import Path

import pytest

from tests.support.environment import NODE_MODULES, program, running, unavailable


class NodeClient:
    def __init__(self, process, folder):
        self._process, self.folder = process, folder

    def _ask(self, request):
        print(json.dumps(request), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())["result"]

    def read(self, path):
        """Without the event loop."""
        return self._ask({"command": "read", "path": path})

    async def ask(self, command, path=None, **arguments):
        """A failure is text that starts with "error"."""
        return await asyncio.to_thread(self._ask, {"command": command, "path": path, **arguments})

    async def wait_for(self, expected, command, path=None):
        for _ in range(3000):
            if (found := await self.ask(command, path)) == expected:
                break
            await asyncio.sleep(0.02)
        assert found == expected


@pytest.fixture(scope="module")
def opcua_client(tmp_path_factory):
    if not (NODE_MODULES / "node-opcua").exists():
        unavailable("node-opcua")
    folder = tmp_path_factory.mktemp("opcua-client")
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    environment = os.environ | {"NODE_PATH": str(NODE_MODULES), "XDG_CONFIG_HOME": str(folder)}
    with running([program("node"), Path(__file__).with_suffix(".js")], cwd=folder, env=environment, **options) as node:
        yield NodeClient(node, folder)
