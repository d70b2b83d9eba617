"""The documented replies of InfluxDB 2 and 3, from a mock, by both routes."""

import asyncio
import json
from base64 import b64decode

import pytest
from structlog.testing import capture_logs

from daq.history import HistoryFull
from tests.support.environment import until
from tests.support.influx import MockServer
from tests.support.outputs import HandScannedPlant, without_pauses
from tests.support.plants import plant_text

TOKEN = "s3cr3t=="
ROUTES = {"v2": f"org: plant, bucket: daq, token: '{TOKEN}'", "v1": f"database: daq, token: '{TOKEN}'"}
LINES = [f"daq,site=Test,tagname=t quality=0i,value={n}.0 {1718971201 + n}000000000" for n in range(40)]


def text(server, keys, **points):
    return plant_text(f"outputs:\n  db: {{kind: influxdb, url: '{server.url}', tags: [t, u], {keys}}}", t="", **points)


def error(message, **more):
    return json.dumps({"code": "invalid", "message": message, **more})


@pytest.fixture(params=ROUTES)
async def live(request, tmp_path, mock_server):
    with HandScannedPlant(tmp_path, text(mock_server, ROUTES[request.param])) as plant:
        plant.scan(t=list(range(40)))
        yield plant


@pytest.mark.parametrize(
    ("keys", "route"),
    [
        (f"{ROUTES['v2']}, compress: true", "/api/v2/write?org=plant&bucket=daq&precision=ns"),
        ("database: a b, retention_policy: y, username: u, password: ñ", "/write?db=a+b&rp=y&precision=ns"),
    ],
)
async def test_the_request(tmp_path, tls, keys, route):
    async with MockServer().running(tls.context) as server:
        with HandScannedPlant(tmp_path, text(server, f"{keys}, ca_file: {tls.certificate}")) as live:
            live.scan(t=[0, 1])
            async with live.output("db"):
                pass
    (request,) = server.requests
    scheme, credentials = request.headers["Authorization"].split()
    assert (request.method, request.path_qs, server.stored) == ("POST", route, LINES[:2])
    assert credentials == TOKEN if scheme == "Token" else b64decode(credentials).decode() == "u:ñ"


@pytest.mark.parametrize("status", [200, 202, 302, 400, 401, 403, 404, 413, 429, 500, 503])
async def test_while_everything_is_refused_the_data_waits(live, mock_server, status):
    pauses = []
    mock_server.answer = lambda _: (status, error(f"no entry for {TOKEN}"), {"Location": "/login"})
    with capture_logs() as logs:
        async with live.output("db", prepare=without_pauses(pauses)) as output:
            await until(lambda: len(pauses) >= 7)
            assert (output.online, live.cursors.get("db", 0), pauses[:7]) == (False, 0, [1, 2, 4, 8, 16, 30, 30])
            assert output.backlog >= 40
            assert output.trouble.startswith("HTTP ") and TOKEN not in output.trouble + str(logs)
            mock_server.answer = lambda _: None
            await until(lambda: output.online)
    assert (mock_server.stored, output.refused, output.trouble) == (LINES, 0, "")
    assert [entry["log_level"] for entry in logs] == ["warning", "info"]
    assert "/login" not in {request.path for request in mock_server.requests}


@pytest.mark.parametrize(("header", "pause"), [("17", 17), ("86400", 300), ("soon", 1)])
async def test_retry_after(live, mock_server, header, pause):
    replies, pauses = [(429, "", {"Retry-After": header})], []
    mock_server.answer = lambda _: replies and replies.pop()
    async with live.output("db", prepare=without_pauses(pauses)) as output:
        await until(lambda: output.online)
    assert pauses == [pause]


async def test_a_time_out_sends_the_identical_lines_again(tmp_path, mock_server):
    mock_server.delay = asyncio.Event()
    with HandScannedPlant(tmp_path, text(mock_server, "bucket: daq, timeout: 300ms")) as live:
        live.scan(t=[0, 1])
        async with live.output("db", prepare=without_pauses([])) as output:
            await until(lambda: output.trouble == "no answer in time" and len(mock_server.bodies) > 1)
            mock_server.delay.set()
            await until(lambda: output.online)
    assert len(set(mock_server.bodies)) == 1


@pytest.mark.parametrize(
    "reply",
    [
        (400, error("unable to parse")),
        (422, error("failure writing points to database: partial write: field type conflict")),
        (400, json.dumps({"error": "partial write of line protocol occurred", "data": [{"line_number": 1}]})),
        (400, json.dumps({"error": "partial write: unable to parse 'x': invalid number dropped=0"})),
        (413, "too large"),
    ],
)
async def test_only_the_refused_lines_are_set_aside(live, mock_server, reply):
    spoilt = [LINES[7], LINES[39]]
    mock_server.answer = lambda lines: set(lines) & set(spoilt) and reply
    async with live.output("db") as output:
        pass
    assert [line for line in mock_server.stored if line.startswith("daq,")] == [x for x in LINES if x not in spoilt]
    assert (output.online, output.refused, live.cursors.get("db")) == (True, 2, live.history.position())
    assert (live.folder / "refused-db.txt").read_text().splitlines()[1::2] == spoilt


@pytest.mark.parametrize(
    ("status", "message"),
    [
        (500, "partial write: points beyond retention policy dropped=40"),
        (500, "partial write: points beyond retention policy"),
        (422, "partial write: dropped 40 points outside retention policy of duration 24h0m0s"),
    ],
)
async def test_a_partial_write_is_final_whatever_its_status(live, mock_server, status, message):
    mock_server.answer = lambda lines: LINES[0] in lines and (status, error(message))
    async with live.output("db") as output:
        await until(lambda: output.online is False)
        live.scan(t=1)
    assert (len(mock_server.bodies), len(mock_server.stored), output.refused, output.online) == (2, 1, 40, True)


async def test_old_rows_are_found_by_time_where_the_server_gives_no_count(tmp_path, mock_server):
    refusal = 400, error("data in table daq is outside of the retention period")
    mock_server.answer = lambda lines: any(line.endswith(" 1718971201000000000") for line in lines) and refusal
    points = {f"u_{n}": "" for n in range(200)}
    with HandScannedPlant(tmp_path, text(mock_server, "database: daq", **points).replace("[t, u]", "'u_*'")) as live:
        live.scan(t=[0, 1, 2])
        async with live.output("db") as output:
            pass
    assert (output.refused, sum(line.startswith("daq,") for line in mock_server.stored)) == (200, 400)
    assert len(mock_server.bodies) < 40


async def test_requests_shrink_until_they_fit(live, mock_server):
    mock_server.answer = lambda lines: len(lines) > 5000 and (413, error("too large"))
    live.scan(t=list(range(70_000)))
    async with live.output("db") as output:
        pass
    stored = [line for line in mock_server.stored if line.startswith("daq,")]
    assert (len(stored), len(set(stored)), output.refused) == (70_040, 70_040, 0)
    assert max(map(len, mock_server.bodies)) <= 1_000_000 and len(mock_server.bodies) < 40


async def test_a_restart_and_a_reload_go_on_from_the_cursor(tmp_path, mock_server):
    with HandScannedPlant(tmp_path, text(mock_server, "database: daq")) as live:
        async with live.output("db"):
            live.scan(t=0)
        mock_server.answer = lambda _: (503, "")
        async with live.output("db"):
            live.scan(t=1)
            live.reload(text(mock_server, "database: daq", u=""))
            live.scan(t=2, u=2)
        mock_server.answer = lambda _: None
        async with live.output("db"):
            pass
    assert mock_server.stored == [*LINES[:3], LINES[2].replace("=t ", "=u ")]


async def test_a_full_disk_does_not_stop_the_sending(live, mock_server, monkeypatch):
    def full(*_):
        raise HistoryFull("the disk is full")

    monkeypatch.setattr(live.cursors, "set", full)
    async with live.output("db") as output:
        pass
    assert (mock_server.stored, output.online) == (LINES, True)
