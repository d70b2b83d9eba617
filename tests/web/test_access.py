"""Roles, sessions, tokens, and the guards against other sites."""

import asyncio
import re

import pytest
from aiohttp.test_utils import make_mocked_request

from daq.catalogue import CATALOGUE
from daq.config.web import WebSettings
from daq.core.times import DAY
from daq.web.errors import Denied
from daq.web.guards import Guard
from daq.web.limits import ConcurrencyLimit, LoginAttempts
from daq.web.routing import all_routes
from tests.support.web import PASSWORD, password_hash, users

FOR_ANYONE = {
    "GET /",
    "GET /static/x",
    "GET /healthz",
    "GET /api/v1/openapi.json",
    "GET /api/v1/session",
    "POST /api/v1/login",
    "POST /api/v1/logout",
}
FOR_ENGINEERS = {
    "POST /api/v1/tests/x/seal",
    "GET /api/v1/packages/x",
    "POST /api/v1/zero-checks",
    *(f"POST /api/v1/tests/x/{verb}" for verb in ("start", "pause", "resume", "stop")),
    "POST /api/v1/alarms/x/remove",
    "POST /api/v1/sensors/x/substitute",
    "POST /api/v1/recalculations",
}


async def test_each_route_refuses_a_role_too_low_for_it(unstarted):
    """Apart from the two tables, reading takes a viewer, and acting an operator."""
    site = await unstarted.start(users=users())
    clients = [site.open, site.client("nobody"), site.client("vera"), site.client("otto"), site.client("enid")]
    seen = set()
    for route in all_routes(CATALOGUE):
        path = re.sub(r"\{[^}]*\}", "x", route.path)
        seen.add(name := f"{route.method} {path}")
        if name in FOR_ANYONE:
            expected = []
        elif name in FOR_ENGINEERS:
            expected = [401, 401, 403, 403]
        else:
            expected = [401, 401] if route.method == "GET" else [401, 401, 403]
        # Those who may go on get no further than a mistake in the request, so nothing costly runs.
        request = {"body": {"?": 1}} if route.method == "POST" else {"params": {"?": 1, "format": "?"}}
        if name != "GET /api/v1/reports":
            assert (await clients[len(expected)].ask(route.method, path, **request)).status not in (401, 403, 500), name
        assert [(await each.ask(route.method, path, **request)).status for each in clients[: len(expected)]] == expected
    assert seen >= FOR_ANYONE | FOR_ENGINEERS
    assert (await clients[2].get("journal?kind=action"))["entries"] == []


async def test_a_login_gives_a_safe_cookie_and_the_journal_its_name(unstarted):
    site = await unstarted.start(users=users())
    api = site.open
    assert await api.get("session") == {"login_required": True, "name": None, "role": None}
    assert (
        (await api.log_in("otto", "wrong")).error
        == (await api.log_in("nobody")).error
        == (401, "wrong name or password")
    )
    cookie = (await api.log_in("otto")).headers["Set-Cookie"]
    assert "HttpOnly" in cookie
    assert "SameSite=Strict" in cookie
    assert (await api.post("logbook/remark", by="The boss", comment="x"))["by"] == "otto"
    assert (await api.get("logbook"))[0]["by"] == "otto"
    await api.ask("POST", "logout")
    assert (await api.ask("GET", "values", headers={"Cookie": cookie.partition(";")[0]})).status == 401


async def test_sessions_end_when_their_user_changes_and_only_then(unstarted):
    site = await unstarted.start(users=users() | users(kept="viewer"))
    clients = {name: site.client() for name in ("vera", "otto", "enid", "kept")}
    for name, client in clients.items():
        await client.log_in(name)

    async def logged_in():
        return [name for name, client in clients.items() if (await client.ask("GET", "alarms")).status == 200]

    changed = users(otto="viewer", enid="engineer", kept="viewer")
    changed["enid"]["password_hash"] = password_hash("another")
    assert not await site.reload(users=changed)
    assert await logged_in() == ["kept"]
    assert not await site.reload(users=users() | users(kept="viewer"))
    assert await logged_in() == ["kept"]
    now = site.daemon.scanner.now
    site.daemon.web._context.access._live = type("Later", (), {"now": staticmethod(lambda: now() + 8 * DAY)})
    assert await logged_in() == []


async def test_a_session_outlives_a_restart_and_no_secret_is_stored(unstarted):
    site = await unstarted.start(users=users())
    listen, otto, vera = site.url.removeprefix("http://"), site.client(), site.client()
    secret = (await otto.log_in("otto")).headers["Set-Cookie"].partition(";")[0].rpartition(".")[2]
    await vera.log_in("vera")
    await site.stop()
    stored = site.daemon.scanner.engine.plant.text.encode()
    stored += b"".join(path.read_bytes() for path in site.data.iterdir() if path.is_file())
    assert not [text for text in (secret, PASSWORD, password_hash()) if text.encode() in stored]
    await site.start(users=users(otto="operator", vera="engineer"), listen=listen)
    assert [(await client.get("session"))["name"] for client in (otto, vera)] == ["otto", None]


async def test_failed_logins_are_limited(unstarted):
    site = await unstarted.start(users=users())
    tries = await asyncio.gather(*(site.open.log_in("otto", "guess") for _ in range(8)))
    assert sorted(answer.status for answer in tries) == [401] * 5 + [429] * 3
    right = await site.open.log_in("otto")
    assert right.status == 429
    assert 0 < int(right.headers["Retry-After"]) <= 300
    assert (await site.open.log_in("vera")).status == 200


def test_the_limit_on_logins_is_by_address_and_passes():
    attempts = LoginAttempts()
    for number in range(30):
        attempts.begin("a", f"name{number}", number)
    with pytest.raises(Denied, match="try again in 200 s"):
        attempts.begin("a", "otto", 100)
    attempts.begin("b", "otto", 100)
    attempts.begin("a", "otto", 300)


async def test_a_gate_runs_some_queues_some_and_refuses_the_rest():
    gate, release, inside = ConcurrencyLimit("reports", at_once=1, waiting=1), asyncio.Event(), []

    async def work():
        async with gate.passage():
            inside.append(release.is_set())
            await release.wait()

    tasks = [asyncio.create_task(work()) for _ in range(2)]
    await asyncio.sleep(0)
    with pytest.raises(Denied, match="too many reports"):
        await work()
    release.set()
    await asyncio.gather(*tasks)
    await work()
    assert inside == [False, True, True]


async def test_without_users_only_this_site_and_programs_may_act(site):
    port = site.url.rpartition(":")[2]
    for headers, status in [
        ({}, 200),
        ({"Origin": site.url, "Sec-Fetch-Site": "same-origin"}, 200),
        ({"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}"}, 200),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": f"{site.url}.other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Referer": "http://other.example/page"}, 403),
        ({"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "document"}, 403),
        ({"Host": f"other.example:{port}", "Origin": f"http://other.example:{port}"}, 403),
        ({"Host": "localhost.other.example"}, 403),
        ({"X-Forwarded-For": "192.0.2.1"}, 403),
    ]:
        answer = await site.open.ask("POST", "logbook/remark", {"by": "Ana", "comment": "x"}, headers=headers)
        assert answer.status == status, headers
    assert len(await site.open.get("logbook")) == 3
    for headers, status in [
        ({"Host": "other.example"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document", "Referer": "http://wiki.example/"}, 200),
    ]:
        assert (await site.open.ask("GET", "alarms", headers=headers)).status == status, headers


@pytest.mark.parametrize(
    ("headers", "allowed"),
    [
        ({"Host": "192.0.2.7:8080", "Origin": "http://192.0.2.7:8080"}, True),
        ({"Host": "[2001:db8::1]:8080"}, True),
        ({"Host": "DAQ.example.org:8080"}, True),
        ({"Host": "127.0.0.1:8080", "Origin": "https://daq.example.org"}, True),
        ({"Host": "daq.example.org", "Origin": "https://daq.example.org:444"}, False),
        ({"Host": "192.0.2.7:8080", "Origin": "http://192.0.2.8:8080"}, False),
        ({"Host": "other.example"}, False),
    ],
)
def test_hosts_on_a_network(headers, allowed):
    guard = Guard(WebSettings(listen="0.0.0.0:8080", users=users(), hosts="daq.example.org"))
    request = make_mocked_request("POST", "/", headers)
    if allowed:
        guard.check(request)
    else:
        with pytest.raises(Denied):
            guard.check(request)
