"""A real ntfy on loopback, with its default limits. Import the fixture: `from tests.support.ntfy import ntfy`."""

import json
import subprocess
from urllib.request import ProxyHandler, build_opener

import pytest

from tests.support.environment import ROOT, free_port, running, unavailable


class Ntfy:
    def __init__(self):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"

    def address(self, topic):
        """As Apprise writes it. The mode keeps it from ever meaning the public server."""
        return f"ntfy://127.0.0.1:{self.port}/{topic}?mode=private"

    def messages(self, topic):
        """What a phone that subscribes to the topic is given."""
        with build_opener(ProxyHandler({})).open(f"{self.url}/{topic}/json?poll=1", timeout=60) as reply:
            return [json.loads(line) for line in reply]


@pytest.fixture(scope="module")
def ntfy(tmp_path_factory):
    program, server = ROOT / ".cache/ntfy/bin/ntfy", Ntfy()
    if not program.exists():
        unavailable("ntfy")
    settings = tmp_path_factory.mktemp("ntfy") / "server.yml"
    settings.write_text(f"listen-http: 127.0.0.1:{server.port}\n")
    with running([program, "serve", "--config", settings], server.port, stderr=subprocess.DEVNULL):
        yield server
