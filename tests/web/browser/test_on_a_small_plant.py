"""A plant of three points with no system: logins, reloads, restarts, and what the charts draw."""

import json
import re
import time
from contextlib import ExitStack
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import pytest
from playwright.sync_api import expect

from daq.core.times import DAY, SECOND
from tests.support.browser import dashboard
from tests.support.daemon import daemon
from tests.support.environment import free_port, wait_until
from tests.support.histories import append, block, writer_of
from tests.support.modbus_server import tcp_server
from tests.support.web import PASSWORD, users

pytestmark = pytest.mark.clock

PLANT = """
version: 1
site: {{name: "Roof <u>A</u>", latitude: 37, longitude: -2, timezone: Europe/Madrid}}
scan: 250ms
sources:
  bus:
    driver: modbus
    url: {url}
    devices:
      - id: 1
        points:
          tank: {{address: 0, scale: 0.1, unit: degC, description: "<script>alert(1)</script>"}}
          sun: {{address: 1, unit: W/m2}}
          level: {{address: 2}}
web: {{listen: "127.0.0.1:{port}", users: {users}}}
"""
YESTERDAY = (time.time_ns() - 2 * DAY) // SECOND * SECOND


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    """Its history has a day of `level`: 10, but 90 for one second at a quarter, and bad in the third quarter."""
    folder, port = tmp_path_factory.mktemp("plant"), free_port()
    level = np.full(86_400, 10.0)
    level[21_600], level[43_200:64_800] = 90, np.nan
    with writer_of(folder / "data", ["level"]) as writer:
        append(writer, block({"level": level}, start=YESTERDAY))
        writer.finish()
    with tcp_server() as bus, ExitStack() as running:
        bus.set(1, "holding", 0, [655, 870, 10])
        people = json.dumps(users(vic="viewer", olga="operator", eve="engineer"))
        (path := folder / "plant.yaml").write_text(PLANT.format(url=bus.url, port=port, users=people))
        found = SimpleNamespace(path=path, bus=bus, stop=running.close)
        found.start = lambda: setattr(found, "served", running.enter_context(daemon(path, folder / "data", port)))
        found.start()
        yield found


@pytest.fixture
def board(browser, plant):
    with dashboard(browser, plant.served.url) as opened:
        yield opened


def log_in(board, name, view="", password=PASSWORD):
    page = board.open(view)
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(password)
    page.keyboard.press("Enter")
    return page


def test_a_login_opens_the_asked_view_and_a_logout_closes_it(board):
    page = log_in(board, "vic", "instruments/tags", password="not the password")
    expect(page.get_by_role("alert")).to_contain_text("password")
    board.forgive("401")
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(board.value("tank")).to_have_text("65.5°C")
    expect(page.get_by_role("cell", name="<script>alert(1)</script>")).to_be_visible()
    expect(page.get_by_text("Roof <u>A</u>")).to_be_visible()

    page.get_by_role("button", name="Log out").click()
    expect(page.get_by_label("Password")).to_be_visible()
    assert "65.5" not in page.content()
    expect(page.get_by_role("alert")).to_have_count(0)


def test_a_login_that_ends_by_itself_says_so_and_sounds(board):
    board.page.add_init_script("OscillatorNode.prototype.start = function () { window.pitch = this.frequency.value }")
    board.page.add_init_script("OscillatorNode.prototype.stop = () => {}")
    page = log_in(board, "vic")
    page.get_by_role("button", name="Alarm sound").click()
    board.settle()
    page.evaluate("fetch('api/v1/logout', { method: 'POST' })")
    expect(page.get_by_role("alert")).to_contain_text("shows no alarms")
    wait_until(lambda: page.evaluate("window.pitch") == 330, "the horn")
    page.get_by_role("button", name="Dismiss").click()
    expect(page.get_by_role("alert")).to_have_count(0)
    board.forgive("401")


@pytest.mark.parametrize(
    ("name", "offered"),
    [("vic", []), ("olga", ["Take out of service"]), ("eve", ["Take out of service", "Substitute"])],
)
def test_only_what_the_role_allows_is_offered(board, name, offered):
    page = log_in(board, name, "instruments/tags?tag=tank")
    expect(page.get_by_text("655 × 0.1 degC")).to_be_visible()
    assert page.get_by_role("main").get_by_role("button").all_inner_texts() == offered


def test_a_substitute_says_that_it_is_uncertain(board):
    page = log_in(board, "eve", "instruments/tags?tag=sun")
    board.button("Substitute").click()
    expect(page.get_by_label("Your name")).to_have_count(0)
    board.confirm("Substitute", {"Value": "500", "Reason": "Away for calibration"})
    expect(board.value("sun")).to_have_text("500W/m²uncertain: substituted")
    expect(page.get_by_text("by eve: Away for calibration")).to_be_visible()


def test_pages_say_what_the_plant_lacks(board):
    page = log_in(board, "vic")
    expect(page.locator(".tile")).to_have_count(3)
    for view, text in {
        "alarms": "No active alarms",
        "trends": "drag to zoom",
        "instruments/groups": "No redundant sensors",
        "instruments/health": "No calibrations on record",
        "acceptance": "Nothing to test",
        "nowhere": "There is no such page",
    }.items():
        expect(board.open(view).get_by_role("main")).to_contain_text(text)


def test_a_day_keeps_a_spike_of_one_second_and_a_gap(board):
    start, end = (datetime.fromtimestamp((YESTERDAY + days * DAY) // SECOND, UTC) for days in (0, 1))
    page = log_in(board, "vic", f"trends?tags=level&from={start:%FT%TZ}&to={end:%FT%TZ}")
    expect(page.get_by_role("row", name="level")).to_contain_text(re.compile(r"10\.00\s*10\.00\s*90\.00\s*75\s%"))
    # For each twentieth of the width, how high the pen's blue reaches, as a share of the lane.
    heights = page.evaluate("""() => {
        const [canvas, lane] = ["canvas", ".u-over"].map((each) => document.querySelector(each));
        const [width, height] = [lane.clientWidth, lane.clientHeight];
        const { data } = canvas.getContext("2d").getImageData(lane.offsetLeft, lane.offsetTop, width, height);
        const heights = Array(21).fill(0);
        for (let i = 0; i < width * height; i++) {
            const part = Math.round((20 * (i % width)) / width);
            if (data[4 * i + 3] > 20 && data[4 * i + 2] - data[4 * i] > 40) heights[part] ||= 1 - i / width / height;
        }
        return heights;
    }""")
    assert heights[5] > 0.9
    assert heights[11:15] == [0] * 4
    assert all(0 < height < 0.1 for height in heights[:5] + heights[6:10] + heights[16:])


def test_times_follow_the_sites_clock_through_its_changes(board):
    page = log_in(board, "vic", "trends?tags=level&from=2024-10-26T22:00:00Z&to=2024-10-27T23:00:00Z")
    span = "2024-10-27 00:00:00 to 2024-10-28 00:00:00 (Europe/Madrid, UTC+01:00)"
    expect(page.locator("[data-span]")).to_contain_text(span)
    expect(page.get_by_text("No usable values in this span")).to_be_visible()
    board.button("Dates…").click()
    page.get_by_label("From").fill("2024-03-31T00:00")
    page.get_by_label("To", exact=True).fill("2024-04-01T00:00")
    board.button("Show").click()
    expect(page).to_have_url(re.compile("from=2024-03-30T23:00:00Z&to=2024-03-31T22:00:00Z"))


def test_a_link_that_does_not_answer_says_why(browser, tmp_path):
    port, people = free_port(), json.dumps(users(vic="viewer"))
    (path := tmp_path / "plant.yaml").write_text(
        PLANT.format(url=f"tcp://127.0.0.1:{free_port()}", port=port, users=people)
    )
    with daemon(path, tmp_path / "data", port) as served, dashboard(browser, served.url) as board:
        source = log_in(board, "vic", "instruments/links").get_by_role("row", name="modbus")
        expect(source).to_contain_text("not answering")
        expect(source).to_contain_text("refused")
        expect(board.page.get_by_role("main").get_by_text("refused")).to_have_count(1)


def test_the_page_follows_a_reload_and_a_restart(board, plant):
    page = log_in(board, "olga")
    expect(board.value("tank")).to_have_text("65.5°C")
    added = (
        "          spare: {address: 3}\nalarms: {hot: {of: tank, above: 60, latch: true, description: Too hot}}\nweb:"
    )
    plant.path.write_text(plant.path.read_text().replace("web:", added))
    plant.served.reload()
    expect(board.value("spare")).to_have_attribute("data-quality", "good")
    banner = page.get_by_role("region", name="Alarm banner")
    expect(banner).to_contain_text("Too hot")

    plant.stop()
    expect(page.get_by_role("alert")).to_contain_text("No connection to the daemon")
    expect(page.locator(".tile .digits")).to_have_text(["—"] * 4)
    expect(banner).to_contain_text("Last known")
    plant.bus.set(1, "holding", 0, [401])
    plant.start()
    expect(board.value("tank")).to_have_text("40.1°C")
    board.forgive("ERR_CONNECTION", "ERR_EMPTY_RESPONSE", "WebSocket")

    banner.get_by_role("button", name="Acknowledge").click()
    board.confirm("Acknowledge", {})
    board.open("alarms")
    board.button("Reset hot").click()
    board.confirm("Reset", {})
    expect(banner).to_contain_text("No active alarms")
