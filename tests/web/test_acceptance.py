"""Tests run through the daemon, by route and by command."""

import io
import json
import time
import zipfile

from daq.core.times import MINUTE, iso, parse_time
from tests.released.stored import serving, unpacked
from tests.support.commands import daq
from tests.support.daemon import daemon
from tests.support.environment import free_port, until, wait_until
from tests.support.modbus_server import tcp_server, words
from tests.support.plants import SITE
from tests.support.web import PLANT

ALL_DAY = 'acceptance: {power: {window: ["00:00", "24:00"], min_ani: 1500}}\n'


async def test_a_test_is_marked_and_watched_through_the_routes(site):
    client = site.open
    await until(lambda: answers(client, "acceptance"), "the first row")
    assert (await client.get("acceptance"))["test"] is None
    assert (await client.ask("POST", "tests/pac/stop", {"by": "Ana"})).status == 409
    assert (await client.post("tests/pac/start"))["verbs"] == ["pause", "stop", "note"]
    assert (await client.ask("POST", "tests/pac/pause", {"by": "Ana"})).error[1].startswith("give the reason")
    await client.post("tests/pac/pause", comment="turbine trip")
    status = await client.get("acceptance")
    assert (status["state"], status["message"]) == ("paused", "Paused by Ana: turbine trip")
    assert {"name": "wind", "limit": 13, "unit": "m/s"}.items() <= status["criteria"][1].items()
    assert "not available" in (await client.get("acceptance/plot"))["svg"]
    await client.post("tests/pac/resume")
    assert (await client.get("acceptance?test=pac"))["test"]["state"] == "running"
    await client.post("tests/pac/note", comment="mirrors washed")
    stopped = await client.post("tests/pac/stop")
    assert await client.get("tests") == [stopped]
    assert [note["text"] for note in stopped["notes"]] == ["mirrors washed"]
    assert (await client.ask("GET", "acceptance?test=pac")).status == 409
    assert (await client.ask("GET", "acceptance?test=other")).status == 404
    assert "needs 5 samples" in (await client.ask("POST", "zero-checks", {"by": "Ana", "end": "2020-01-01"})).error[1]


async def answers(client, path):
    return (await client.ask("GET", path)).status == 200


def test_a_test_survives_a_kill_and_keeps_its_plan(tmp_path):
    plant, data, port = tmp_path / "plant.yaml", tmp_path / "history", free_port()

    def accept(*more):
        return daq("accept", *more, "--data", data)

    with tcp_server() as bus:
        bus.set(3, "holding", 10, words(">fff", 2.5, 390, 3))
        text = PLANT.format(site=SITE, url=bus.url, web=json.dumps({"listen": f"127.0.0.1:{port}"}))
        plant.write_text(text + ALL_DAY)
        with daemon(plant, data, port) as first:
            first.wait_for_value("flow", 2.5)
            wait_until(lambda: accept("status").status == 0, "the first row")
            assert "pac is running" in accept("start", "pac", "--at", iso(time.time_ns() - 2 * MINUTE)).out
            first.process.kill()
            first.process.wait()
        plant.write_text(text + ALL_DAY.replace("1500", "400"))
        with daemon(plant, data, port) as second:
            second.wait_for_value("flow", 2.5)
            assert "already a test" in accept("start", "pac").err
            status = accept("status", "--json").json()
            assert (status["test"]["state"], status["criteria"][0]["limit"]) == ("running", 1500)
            assert status["changes"][0].startswith("acceptance.power.min_ani: 1500 became 400")
            assert "test pac, running" in accept("status").out
            assert "pac is stopped" in accept("stop", "pac").out


async def test_a_test_is_chosen_sealed_fetched_and_verified_through_the_routes(site):
    api = site.open
    await until(lambda: answers(api, "acceptance"), "the first row")
    power, energy = (await api.get("test-plan"))["tests"][:2]
    assert "3 clear days within 10, each with 45 steady minutes" in power["length"]
    assert "10 days" in energy["length"]
    started = await api.post("tests/pac/start", tests=["energy"], at=iso(time.time_ns() - 2 * MINUTE))
    assert (started["tests"], started["notices"]) == (["energy"], [energy["length"]])
    assert not (await api.get("acceptance"))["needs_runs"]
    assert "overlaps the test 'pac', which is running" in (await api.post("tests/second/start"))["notices"][-1]
    assert (await api.ask("POST", "tests/pac/seal", {"by": "Ana"})).status == 409
    await api.post("tests/pac/stop")
    sealed = await api.post("tests/pac/seal")
    assert [one["seal"] for one in await api.get("packages")] == [sealed["seal"]]
    async with api.session.get(f"{site.url}/api/v1/packages/{sealed['file']}") as reply:
        content = await reply.read()
    results = json.loads(zipfile.ZipFile(io.BytesIO(content)).read("results.json"))
    assert (results["power"], results["test"]["tests"]) == (None, ["energy"])
    found = (await api.ask("POST", f"packages/verify?seal={sealed['seal']}", data=content)).json
    assert (found["verified"], found["seal_checked"], found["test"]) == (True, True, "pac")
    assert any("the test 'second'" in warning for warning in found["warnings"])
    assert not (await api.ask("POST", "packages/verify?seal=00", data=content)).json["verified"]
    status, message = (await api.ask("POST", "packages/verify", data=b"minutes")).error
    assert (status, message.startswith("the file is not a readable ZIP archive")) == (400, True)
    assert (await api.ask("GET", "packages/history.db")).status == 404


def sunny_plant(bus, port):
    """On the equator, where it is noon now."""
    longitude = (180 - time.time() % 86400 / 240 + 180) % 360 - 180
    site = f"site: {{name: Noon, latitude: 0, longitude: {longitude:.2f}, timezone: UTC}}"
    bus.set(3, "input", 0, [9000, 9100])
    bus.set(3, "holding", 10, words(">fff", 2.5, 390, 3))
    text = PLANT.format(site=site, url=bus.url, web=json.dumps({"listen": f"127.0.0.1:{port}"}))
    return text + 'acceptance: {power: {window: ["00:00", "24:00"], pretest: 0s, run: 2min}}\n'


def test_runs_resume_after_a_kill(tmp_path):
    """The gap blocks a run only until the instruments have answered for a whole sample."""
    plant, data, port = tmp_path / "plant.yaml", tmp_path / "history", free_port()
    with tcp_server() as bus:
        plant.write_text(sunny_plant(bus, port))
        with daemon(plant, data, port) as first:
            first.wait_for_value("flow", 2.5)
            assert "pac is running" in daq("accept", "start", "pac", "--data", data, "--tests", "power").out
            first.process.kill()
            first.process.wait()
        with daemon(plant, data, port) as second:
            second.wait_for_value("flow", 2.5)
            back = time.time_ns()

            def run_ahead():
                time.sleep(0.5)
                status = second.get("/api/v1/acceptance")
                return parse_time(status["time"]) > back and status["run"] and status

            # Runs start on whole minutes, so the first sample of one may end 70 s after the gap.
            status = wait_until(run_ahead, "a run to be possible", 100)
    assert (status["test"]["name"], status["test"]["tests"], status["blocking"]) == ("pac", ["power"], [])
    assert status["state"] in ("settling", "run")


def test_a_towers_marked_levels_are_listed_with_what_the_test_lacks(tmp_path):
    with serving(unpacked("tower", tmp_path)) as served:
        for level in ("end", "1", "2"):
            assert daq("log", "level", level, "--by", "Eve", "--data", tmp_path / "history").status == 0
        (tower,) = served.get("/api/v1/loss-tests")
    assert [(mark["level"], mark["by"]) for mark in tower["marks"][:2]] == [("2", "Eve"), ("1", "Eve")]
    assert tower["lacking"] == ["2", "3"]
