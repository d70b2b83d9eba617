"""Listening, TLS, the `web` section, the dashboard's files and the OpenAPI description."""

import asyncio
import socket
import ssl
from pathlib import Path

import aiohttp
import jsonschema
import pytest
from structlog.testing import capture_logs

from daq.cli.client import Client
from daq.config import web as web_settings
from daq.core.errors import InputError
from daq.runtime.plants import parse_plant
from daq.web import server
from daq.web.address import read_address
from daq.web.routes import pages, sensors
from tests.support.certificates import save_for_loopback
from tests.support.environment import free_port
from tests.support.plants import engine_for, mistakes_in, plant_text
from tests.support.web import password_hash, users


@pytest.fixture
def taken():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield f"127.0.0.1:{listener.getsockname()[1]}"


def trusting_a_new_certificate(folder, name):
    return ssl.create_default_context(cafile=save_for_loopback(folder, name).certificate)


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ('{listen: "0.0.0.0:8080"}', "so it needs 'users'"),
        ('{listen: "[::]:8080"}', "so it needs 'users'"),
        ('{listen: "daq.example.org:8080"}', "so it needs 'users'"),
        ("{hosts: daq.example.org}", "so it needs 'users'"),
        ("{listen: 127.0.0.1}", "the port is missing"),
        ('{listen: "127.0.0.1:80800"}', "is not an address"),
        ('{listen: "http://localhost:8080"}', "is not an address"),
        ("{users: {ana: {role: viewer}}}", "give 'password_hash'"),
        ("{users: {ana: {role: viewer, password_hash: hunter22}}}", "make one with: daq password"),
        ("{private_key: key.pem}", "goes with 'certificate'"),
    ],
)
def test_mistakes_in_the_section(section, words):
    (mistake,) = mistakes_in(plant_text(f"web: {section}", t="degC"))
    assert words in mistake
    assert "hunter22" not in mistake


def test_a_stored_plant_without_its_hashes_still_loads():
    section = f'web: {{listen: "0.0.0.0:8080", users: {{ana: {{role: viewer, password_hash: {password_hash()}}}}}}}'
    stored = engine_for(plant_text(section, t="degC")).plant.text
    assert password_hash() not in stored
    assert not parse_plant(stored.encode(), Path("plant.yaml"), {}).mistakes


async def test_a_hash_from_the_environment(unstarted, monkeypatch):
    ana = {"ana": {"role": "viewer", "password_hash": "${ANAS_HASH}"}}
    with pytest.raises(InputError, match="ANAS_HASH is not set"):
        await unstarted.start(users=ana)
    monkeypatch.setenv("ANAS_HASH", password_hash())
    site = await unstarted.start(users=ana)
    assert (await site.open.log_in("ana")).status == 200


async def test_a_taken_port_is_an_error_unless_it_is_only_the_default(unstarted, taken, monkeypatch):
    with pytest.raises(InputError, match=f"cannot listen on {taken}: another program has that port"):
        await unstarted.start(listen=taken)
    monkeypatch.setattr(web_settings, "DEFAULT_LISTEN", taken)
    with capture_logs() as logs:
        site = await unstarted.start(listen=None)
    url = site.url
    assert any(f"is taken, so the dashboard is on port {url.rpartition(':')[2]}" in line["event"] for line in logs)
    assert not await site.reload(listen=None)
    assert "another program" in await site.reload(listen=taken)
    assert site.url == url
    assert await site.open.get("alarms")


async def test_a_reload_moves_the_server_or_changes_nothing(site, taken):
    assert "another program" in await site.reload(listen=taken, users=users())
    assert await site.client().get("alarms")
    old, port = site.url, free_port()
    for listen in (f"127.0.0.1:{port}", f"localhost:{port}"):
        assert not await site.reload(listen=listen)
        assert read_address(site.data).url == f"http://127.0.0.1:{port}/"
        assert await site.client().get("alarms")
    assert old != site.url
    await site.stop()
    with pytest.raises(InputError, match="no daemon is running"):
        read_address(site.data)


async def test_tls_and_a_renewed_certificate(unstarted, tmp_path):
    first, second = (trusting_a_new_certificate(tmp_path, name) for name in ("first", "second"))
    site = await unstarted.start(users=users(), certificate="first.pem", private_key="first.key")
    assert site.url.startswith("https://")

    def trusting(context):
        return site.client(connector=aiohttp.TCPConnector(ssl=context, force_close=True))

    assert "Secure" in (await trusting(first).log_in("vera")).headers["Set-Cookie"]
    for files, words in [
        ({"certificate": "second.pem", "private_key": "first.key"}, "the key is not this certificate's"),
        ({"certificate": "third.pem"}, "cannot read 'third.pem'"),
        ({"certificate": "second.key"}, "holds no certificate"),
        ({"certificate": "second.pem"}, "holds no private key"),
    ]:
        assert words in await site.reload(users=users(), **files)
    assert not await site.reload(users=users(), certificate="second.pem", private_key="second.key")
    assert await trusting(second).get("session")
    note = read_address(site.data)
    assert await asyncio.to_thread(Client(note.url, certificate=note.certificate).get, "session")
    with pytest.raises(InputError, match="is not trusted"):
        await asyncio.to_thread(Client(note.url).get, "session")


async def test_connections_beyond_the_limit_are_closed(site, monkeypatch):
    monkeypatch.setattr(server, "MOST_CONNECTIONS", 1)
    with pytest.raises(aiohttp.ClientError):
        await site.client().get("alarms")
    assert await site.open.get("alarms")


async def test_files_are_compressed_and_revalidated(site, tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "FOLDER", folder := tmp_path / "static")
    (folder / "pages").mkdir(parents=True)
    (folder / "index.html").write_text("<!doctype html>")
    (folder / "pages" / "a.js").write_text("let a = 1;\n" * 100)
    page = await site.open.ask("GET", "/")
    assert (page.text, page.headers["Content-Type"]) == ("<!doctype html>", "text/html; charset=utf-8")
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]
    assert "unsafe" not in page.headers["Content-Security-Policy"]
    script = await site.open.ask("GET", "/static/pages/a.js")
    assert (script.headers["Content-Encoding"], script.headers["Cache-Control"]) == ("gzip", "no-cache")
    known = {"If-None-Match": script.headers["ETag"]}
    assert (await site.open.ask("GET", "/static/pages/a.js", headers=known)).status == 304
    (folder / "pages" / "a.js").write_text("upgraded")
    assert (await site.open.ask("GET", "/static/pages/a.js", headers=known)).text == "upgraded"
    for path in ("pages", "b.js", "..%2Fplant.yaml", str(site.plant), "a%00"):
        assert (await site.open.ask("GET", f"/static/{path}")).status == 404


async def test_a_fault_in_a_route_is_logged_once_and_shows_nothing(site, monkeypatch):
    monkeypatch.setattr(sensors, "overrides_in_force", lambda _: 1 / 0)
    with capture_logs() as logs:
        for _ in range(2):
            assert (await site.open.ask("GET", "sensors")).error == (
                500,
                "internal error; the daemon's log has the details",
            )
    assert [line["event"] for line in logs].count("a request failed") == 1


async def test_every_route_is_described(site):
    described = await site.open.get("openapi.json")
    operations = {
        (method.upper(), path): each for path, item in described["paths"].items() for method, each in item.items()
    }
    served = {(route.method, route.resource.canonical) for route in site.daemon.web._runner.app.router.routes()}
    assert operations.keys() == {route for route in served if route[0] != "HEAD"}
    assert all(each["summary"] for each in operations.values())
    assert len({each["operationId"] for each in operations.values()}) == len(operations)
    for name, schema in described["components"]["schemas"].items():
        assert "__" not in name, "two shapes have one name"
        jsonschema.Draft202012Validator.check_schema(schema)
    assert "$defs" not in str(described)


async def test_the_answer_of_every_plain_route_fits_its_description(site):
    """The client holds each answer to its schema. This reaches the routes of any module, with a test under way."""
    await site.open.post("tests/first/start")
    for path, item in (await site.open.get("openapi.json"))["paths"].items():
        plain = "get" in item and not any(parameter["required"] for parameter in item["get"]["parameters"])
        if plain and path.startswith("/api/") and path not in ("/api/v1/stream", "/api/v1/reports"):
            await site.open.get(path)
