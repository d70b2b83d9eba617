"""A plant of three points with no system: logins, reloads, restarts, and what the charts draw."""

import json
import re
import time
from contextlib import ExitStack
from datetime import UTC
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from playwright.sync_api import expect

from daq.core.events import Event
from daq.core.quality import Reason, bad, uncertain
from daq.core.times import DAY, SECOND
from daq.reports.frame import Axis, Plot, Waterfall
from daq.reports.frame.as_json import drawn_plot
from tests.support.browser import NARROW, dashboard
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
    """Its history has a day of `level`: 10, but 90 for one second at a quarter, and bad in the third quarter.

    `sun` is 500, but has no reply for ten seconds at a quarter, and a substitute for ten at a half.
    """
    folder, port = tmp_path_factory.mktemp("plant"), free_port()
    level = np.full(86_400, 10.0)
    level[21_600], level[43_200:64_800] = 90, np.nan
    rows = block({"level": level, "sun": np.full(86_400, 500)}, start=YESTERDAY)
    rows.quality[21_600:21_610, 1], rows.quality[43_200:43_210, 1] = bad(Reason.NO_REPLY), uncertain(Reason.SUBSTITUTED)
    alarm = {"annunciation": True, "state": "unacknowledged", "priority": "critical", "description": "Full", "tags": []}
    with writer_of(folder / "data", ["level", "sun"]) as writer:
        append(writer, rows)
        writer.append(events=[Event(int(rows.times[21_600]), "alarm", "full", alarm)])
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


def span(start, end):
    """In seconds of the recorded day."""
    return f"from={YESTERDAY // SECOND + start}&to={YESTERDAY // SECOND + end}"


def pixels(page, colour):
    """Where the first lane has a colour of the theme: x as a share of its width, and y of its height from the top."""
    found = page.evaluate(
        """(name) => {
        const [canvas, lane] = ["canvas", ".u-over"].map((each) => document.querySelector(each));
        const [width, height] = [lane.clientWidth, lane.clientHeight];
        const { data } = canvas.getContext("2d").getImageData(lane.offsetLeft, lane.offsetTop, width, height + 6);
        const rgb = getComputedStyle(canvas).getPropertyValue(name).match(/\\w\\w/g).map((hex) => parseInt(hex, 16));
        const has = (i) => data[4 * i + 3] > 128 && rgb.every((each, at) => Math.abs(data[4 * i + at] - each) < 9);
        const places = [...Array(data.length / 4).keys()].filter(has);
        return places.map((i) => [(i % width) / width, Math.floor(i / width) / height]);
    }""",
        colour,
    )
    return np.reshape(found, (-1, 2)).T


def test_a_day_keeps_a_gap_and_a_spike_of_one_second_under_its_own_alarm(board):
    page = log_in(board, "vic", f"trends?tags=level&{span(1, 86_400)}")
    expect(page.get_by_role("row", name="level")).to_contain_text(re.compile(r"10\.00\s*10\.00\s*90\.00\s*75\s%"))
    expect(page.get_by_text("1 alarm in this span")).to_be_visible()
    board.settle()
    x, y = pixels(page, "--pen-0")
    assert np.allclose(x[y < 0.8], 0.25, atol=0.005) and y.min() < 0.15
    assert len(set(x[(y > 0.4) & (y < 0.6)])) >= 2
    assert not ((x > 0.51) & (x < 0.74)).any() and x.max() > 0.99


def test_ten_bad_seconds_of_a_day_are_marked_and_explained(board):
    page = log_in(board, "vic", f"trends?tags=sun&{span(1, 86_400)}")
    row = page.get_by_role("row", name="sun")
    expect(row).to_contain_text(re.compile(r"99\.9\s%"))
    board.settle()
    lane = page.locator(".u-over").bounding_box()
    for colour, place, reason in (("--mark-bad", 0.25, "no reply"), ("--mark-uncertain", 0.5, "substituted")):
        x, _ = pixels(page, colour)
        assert np.allclose(x, place, atol=0.01) and len(set(x)) >= 3
        page.mouse.move(lane["x"] + lane["width"] * place + 2, lane["y"] + 40)
        expect(row).to_contain_text(f"{reason} for 10 s")


def test_a_flag_at_a_trends_edge_is_whole_and_a_phone_shows_the_figures_and_every_span(board):
    page = log_in(board, "vic", f"trends?tags=level&{span(1, 21_602)}")
    expect(page.get_by_text("1 alarm in this span")).to_be_visible()
    board.settle()
    assert len(set(pixels(page, "--critical")[0])) >= 13
    page.set_viewport_size(NARROW)
    expect(page.get_by_role("cell", name="90.00")).to_be_visible()
    expect(page.get_by_role("button", name="Year")).to_be_in_viewport(ratio=1)


def test_a_trends_figures_are_of_its_span_and_of_all_of_it(board):
    page = log_in(board, "vic", f"trends?tags=level&{span(21_602, 43_200)}")
    row = page.get_by_role("row", name="level")
    expect(row).to_contain_text(re.compile(r"10\.00\s*10\.00\s*10\.00\s*100\s%"))
    for start, end in ((86_301, 86_601), (76_401, 106_401)):
        board.open(f"trends?tags=level&{span(start, end)}")
        expect(page.locator("[data-span]")).to_contain_text("every 1 s" if end < 90_000 else "every 1 min")
        expect(row).to_contain_text(re.compile(r"33\s%"))


def test_a_links_times_are_the_sites_unless_they_have_an_offset(board):
    page = log_in(board, "vic")
    board.settle()
    for query, shown in {
        "from=2024-06-01T10:00&to=2024-06-02": "2024-06-01 10:00:00 to 2024-06-02 00:00:00",
        "from=2024-06-01T10:00+01:00&to=2024-06-01T12:00-01:00": "2024-06-01 11:00:00 to 2024-06-01 15:00:00",
        "from=2024-02-30": "“2024-02-30” in this link cannot be read",
    }.items():
        expect(board.open(f"trends?tags=level&{query}").get_by_role("main")).to_contain_text(shown)
    board.open("alarms/journal?day=20245-01-01").reload()
    expect(page.get_by_text("“20245-01-01” is not a day")).to_be_visible()


def test_a_page_that_fails_leaves_the_banner_and_the_next_page(board):
    board.page.route(re.compile("/api/v1/saved-reports"), lambda route: route.fulfill(json=[None]))
    page = log_in(board, "vic", "performance/saved")
    expect(page.get_by_text("This page could not be drawn")).to_be_visible()
    expect(page.get_by_role("region", name="Alarm banner")).to_be_visible()
    expect(board.open("performance/logbook").get_by_role("heading", name="Performance")).to_be_visible()
    board.forgive("TypeError")


def test_a_dialog_takes_no_reason_of_spaces_and_ends_with_its_user(board):
    page = log_in(board, "olga", "instruments/tags?tag=tank")
    board.button("Take out of service").click()
    page.get_by_label("Reason").fill("   ")
    page.keyboard.press("Enter")
    expect(page.locator("dialog textarea:invalid")).to_be_visible()
    page.evaluate("fetch('api/v1/logout', { method: 'POST' })")
    log_in(board, "vic", "instruments/tags?tag=tank")
    expect(board.value("tank")).to_have_attribute("data-quality", "good")
    expect(page.get_by_role("dialog")).to_have_count(0)
    board.forgive("401")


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


def test_a_link_that_does_not_answer_says_why_though_its_points_have_substitutes(browser, tmp_path):
    port, people = free_port(), json.dumps(users(eve="engineer"))
    (path := tmp_path / "plant.yaml").write_text(
        PLANT.format(url=f"tcp://127.0.0.1:{free_port()}", port=port, users=people)
    )
    with daemon(path, tmp_path / "data", port) as served, dashboard(browser, served.url) as board:
        for tag in ("tank", "sun", "level"):
            body, token = {"value": 1, "for": "1h"}, {"Authorization": "Bearer token-of-eve"}
            assert served.request(f"/api/v1/sensors/{tag}/substitute", body, token)[0] == 200
        source = log_in(board, "eve", "instruments/links").get_by_role("row", name="modbus")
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


@pytest.mark.parametrize("inches", [3.8, 11])
def test_a_waterfall_keeps_every_name_apart_and_readable_in_the_dark(browser, inches):
    names = [f"Cleanliness {letter}" for letter in "abcdefghijklmnopqr"]
    plot = Plot("", Axis(), Axis("Energy"), [Waterfall([100, *[-2] * 16, 68])], names)
    with browser.new_page() as page:
        page.set_content(drawn_plot(plot, UTC, inches)["svg"].replace("<svg ", '<svg class="dark" '))
        labels = page.locator("text", has_text="Cleanliness").all()
        boxes = sorted((label.bounding_box() for label in labels), key=lambda box: box["y"])
        assert len(boxes) == len(names) and all(a["y"] + a["height"] <= b["y"] for a, b in pairwise(boxes))
        fills = page.locator("text").evaluate_all("(texts) => texts.map((text) => getComputedStyle(text).fill)")
        assert all(int(part) > 128 for fill in fills for part in re.findall(r"\d+", fill))
