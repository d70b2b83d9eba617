"""Real time-series databases on loopback. Import a fixture by name: `from tests.support.influx import influxdb`."""

import json
import subprocess
import urllib.error
import urllib.parse
import urllib.request
from contextlib import asynccontextmanager, contextmanager
from itertools import count

import pytest
from aiohttp import web

from tests.support.environment import free_port, program, running, wait_until

_CONFIGURATION = """
reporting-enabled = false
bind-address = "127.0.0.1:{backup_port}"
[meta]
dir = "{folder}/meta"
[data]
dir = "{folder}/data"
wal-dir = "{folder}/wal"
query-log-enabled = false
[monitor]
store-enabled = false
[http]
bind-address = "127.0.0.1:{port}"
log-enabled = false
"""
_QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def _fetch(url, post=False, **parameters):
    query = urllib.parse.urlencode(parameters)
    try:
        with _direct.open(url if post else f"{url}?{query}", query.encode() if post else None, 60) as reply:
            return reply.read().decode()
    except urllib.error.HTTPError as error:
        with error:
            raise AssertionError(f"{error.code}: {error.read().decode()}") from None


class InfluxDB:
    """InfluxDB 1.x. It keeps its port and its data from one `running()` to the next."""

    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._numbers = count()

    @contextmanager
    def running(self):
        path = self.folder / "influxdb.conf"
        path.write_text(_CONFIGURATION.format(folder=self.folder, port=self.port, backup_port=free_port()))
        with running([program("influxd"), "run", "-config", path], self.port, **_QUIET) as self.process:
            yield self

    def new_database(self, options=""):
        name = f"plant{next(self._numbers)}"
        self.query(name, f"CREATE DATABASE {name} {options}")
        return name

    def query(self, database, text):
        """One dict a row, with the tags of its group. Times are nanoseconds."""
        (result,) = json.loads(_fetch(f"{self.url}/query", post=True, db=database, q=text, epoch="ns"))["results"]
        assert "error" not in result, result
        return [
            series.get("tags", {}) | dict(zip(series["columns"], row, strict=True))
            for series in result.get("series", ())
            for row in series.get("values", ())
        ]

    def values(self, database, tag):
        """A tag's usable values by time."""
        rows = self.query(database, f"SELECT value FROM daq WHERE tagname = '{tag}' AND quality < 200")
        return {row["time"]: row["value"] for row in rows}


class VictoriaMetrics:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.url = f"http://127.0.0.1:{self.port}"

    @contextmanager
    def running(self):
        options = [f"-httpListenAddr=127.0.0.1:{self.port}", f"-storageDataPath={self.folder}/data"]
        options += ["-retentionPeriod=100y", "-search.latencyOffset=0s", "-search.disableCache"]
        with running([program("victoria-metrics"), *options], self.port, **_QUIET) as self.process:
            yield self

    def query(self, text, time):
        """(labels, value) of each series at a time in nanoseconds. What was just written shows within seconds."""
        _fetch(f"{self.url}/internal/force_flush")
        reply = json.loads(_fetch(f"{self.url}/api/v1/query", query=text, time=time / 1e9))
        return [(series["metric"], float(series["value"][1])) for series in reply["data"]["result"]]

    def take_scrape(self, text, job):
        _direct.open(f"{self.url}/api/v1/import/prometheus?extra_label=job={job}", text.encode(), 60).close()

    def wait_for(self, text, time, series=1):
        return wait_until(lambda: len(found := self.query(text, time)) >= series and found, text)


@pytest.fixture(scope="module")
def influxdb(tmp_path_factory):
    with InfluxDB(tmp_path_factory.mktemp("influxdb")).running() as server:
        yield server


@pytest.fixture(scope="module")
def victoria_metrics(tmp_path_factory):
    with VictoriaMetrics(tmp_path_factory.mktemp("victoria")).running() as server:
        yield server


class MockServer:
    """An HTTP server whose `answer(lines)` gives (status, body, headers), or None to store the lines and say 204."""

    def __init__(self):
        self.answer = lambda lines: None
        self.requests, self.bodies, self.stored = [], [], []
        self.delay = None
        """Something whose `wait()` each request awaits first."""

    async def _handle(self, request):
        body = await request.read()
        self.requests.append(request)
        self.bodies.append(body)
        if self.delay:
            await self.delay.wait()
        lines = body.decode().splitlines()
        if reply := self.answer(lines):
            status, text, *headers = reply
            return web.Response(status=status, text=text or None, headers=headers[0] if headers else None)
        self.stored += lines
        return web.Response(status=204)

    @asynccontextmanager
    async def running(self, tls=None):
        application = web.Application(client_max_size=10**8)
        application.router.add_route("*", "/{path:.*}", self._handle)
        runner = web.AppRunner(application, access_log=None, handler_cancellation=True, shutdown_timeout=0.1)
        await runner.setup()
        await web.TCPSite(runner, "127.0.0.1", 0, ssl_context=tls).start()
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{runner.addresses[0][1]}"
        try:
            yield self
        finally:
            await runner.cleanup()


@pytest.fixture
async def mock_server():
    async with MockServer().running() as server:
        yield server
