"""The real daemon in this process, on a real Modbus server, with clients that hold each answer to the OpenAPI file."""

import asyncio
import hashlib
import json
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from functools import cache

import aiohttp
import pytest

from daq.engine.engine import Engine
from daq.runtime.daemon import running
from daq.runtime.plants import read_plant
from tests.support.environment import until
from tests.support.modbus_server import tcp_server, words
from tests.support.openapi import assert_described
from tests.support.plants import SITE

PASSWORD = "correct horse"
ROLES = {"vera": "viewer", "otto": "operator", "enid": "engineer"}
PLANT = """\
version: 1
{site}
scan: 100ms
fluids:
  oil: {{cp: [2000], density: [800], range: [12, 500]}}
sources:
  bus:
    driver: modbus
    url: {url}
    timeout: 20s
    devices:
      - id: 3
        points:
          dni_a: {{table: input, address: 0, type: int16, scale: 0.1, unit: W/m2, stale: 5min, description: Roof beam}}
          dni_b: {{table: input, address: 1, type: int16, scale: 0.1, unit: W/m2, stale: 5min,
                  calibration: {{certificate: C-17, valid_from: 2020-01-01, due: 2200-01-01, polynomial: [0, 1]}}}}
          flow: {{table: holding, address: 10, type: float32, unit: kg/s, stale: 5min}}
          t_out: {{table: holding, address: 12, type: float32, unit: degC, range: [0, 450], stale: 5min}}
          wind: {{table: holding, address: 14, type: float32, unit: m/s, stale: 5min}}
          serial: {{table: holding, address: 20, type: string, length: 2, stale: 5min}}
signals:
  dni: {{select: mean, of: [dni_a, dni_b], tolerance: 5%}}
  rise: {{formula: t_out - 290}}
  cleanliness: {{manual: {{range: [0, 1]}}}}
systems:
  field: {{kind: trough, aperture: 1000, axis: north-south, fluid: oil, dni: dni, flow: flow, inlet: 290, outlet: t_out,
          wind: wind}}
stow:
  field: {{system: field}}
alarms:
  hot.warning: {{when: t_out > 400, priority: high}}
  hot.trip: {{when: t_out > 420, priority: critical, latch: true}}
web: {web}
"""


@cache
def password_hash(password=PASSWORD):
    """At the lowest cost that is accepted, and not made by the code under test."""
    key = hashlib.scrypt(password.encode(), salt=bytes(16), n=1 << 14, r=8, p=1, dklen=32)
    return f"scrypt.14.8.1.{bytes(16).hex()}.{key.hex()}"


def users(**roles):
    """Each has `PASSWORD`, and the token `token-of-NAME`."""
    return {
        name: {
            "role": role,
            "password_hash": password_hash(),
            "token_hash": "sha256." + hashlib.sha256(f"token-of-{name}".encode()).hexdigest(),
        }
        for name, role in (roles or ROLES).items()
    }


@dataclass
class Answer:
    status: int
    headers: object
    text: str

    @property
    def json(self):
        return json.loads(self.text)

    @property
    def error(self):
        return self.status, self.json["error"]


class Client:
    def __init__(self, site, session):
        self._site, self.session = site, session

    async def ask(self, method, path, body=None, **options):
        """A path without a leading slash is under /api/v1/."""
        path = path if path.startswith("/") else f"/api/v1/{path}"
        async with self.session.request(method, self._site.url + path, json=body, **options) as reply:
            answer = Answer(reply.status, reply.headers, await reply.text())
        if answer.text and reply.content_type == "application/json":
            assert_described(method, path, answer.status, answer.json)
        return answer

    async def get(self, path):
        answer = await self.ask("GET", path)
        assert answer.status == 200, answer.text
        return answer.json

    async def post(self, path, **body):
        answer = await self.ask("POST", path, {"by": "Ana"} | body)
        assert answer.status == 200, answer.text
        return answer.json

    async def log_in(self, name, password=PASSWORD):
        return await self.ask("POST", "login", {"name": name, "password": password})

    async def value(self, tag, **wanted):
        async def reached():
            entry = (await self.get(f"values?tags={tag}"))[tag]
            return wanted.items() <= entry.items() and entry

        return await until(reached, f"{tag} to have {wanted}")

    async def alarm(self, name, **wanted):
        async def reached():
            return wanted.items() <= (await self.get(f"alarms/{name}")).items()

        await until(reached, f"{name} to have {wanted}")

    def stream(self, **options):
        return self.session.ws_connect(self._site.url + "/api/v1/stream", **options)


async def message(socket, kind, wanted=lambda _: True):
    """The next one of this type that passes the test."""
    async with asyncio.timeout(60):
        while True:
            found = await socket.receive_json()
            assert_described("GET", "/api/v1/stream", 101, found)
            if found["type"] == kind and wanted(found):
                return found


class Site:
    def __init__(self, folder, bus, stack):
        self.plant, self.data, self.bus, self._stack = folder / "plant.yaml", folder / "history", bus, stack
        self.daemon = self._life = None
        self.open = self.client()
        """A client without credentials."""

    @property
    def url(self):
        return self.daemon.web.url.rstrip("/")

    def client(self, user=None, **options):
        headers = {"Authorization": f"Bearer token-of-{user}"} if user else {}
        session = aiohttp.ClientSession(headers=headers, cookie_jar=aiohttp.CookieJar(unsafe=True), **options)
        self._stack.push_async_callback(session.close)
        return Client(self, session)

    def write(self, edit=lambda text: text, **web):
        web = {key: value for key, value in ({"listen": "127.0.0.1:0"} | web).items() if value is not None}
        self.plant.write_text(edit(PLANT.format(site=SITE, url=self.bus.url, web=json.dumps(web))))

    async def start(self, *edit, **web):
        self.write(*edit, **web)
        self._life = await self._stack.enter_async_context(AsyncExitStack())
        self.daemon = await self._life.enter_async_context(running(Engine(read_plant(self.plant)), self.data))
        return self

    async def stop(self):
        await self._life.aclose()

    async def reload(self, *edit, **web):
        """Gives the refusal, if there is one."""
        self.write(*edit, **web)
        await self.daemon.reload()
        return self.daemon.scanner.reload_refusal

    def heat(self, temperature):
        self.bus.set(3, "holding", 12, words(">f", temperature))

    def stall(self, monkeypatch):
        monkeypatch.setattr(type(self.daemon.scanner), "scanning", False)


@asynccontextmanager
async def unstarted_site(folder):
    async with AsyncExitStack() as stack:
        bus = stack.enter_context(tcp_server())
        bus.set(3, "input", 0, [9000, 9100])
        bus.set(3, "holding", 10, words(">fff", 2.5, 390, 3))
        bus.set(3, "holding", 20, words(">4s", b"SN42"))
        yield Site(folder, bus, stack)


@pytest.fixture
async def unstarted(tmp_path):
    async with unstarted_site(tmp_path) as site:
        yield site


@pytest.fixture
async def site(unstarted):
    """Running without users, with its first readings in."""
    await unstarted.start()
    await unstarted.open.value("t_out", value=390)
    return unstarted
