"""The dashboard as its users meet it, on one running demo. The first test needs the scenario's dead pyrheliometer."""

import csv
import re
import signal
from datetime import datetime
from urllib.parse import parse_qs

import pytest
from playwright.sync_api import expect

from tests.support.browser import NARROW, dashboard, tamper
from tests.support.demo import demo
from tests.support.environment import wait_until

pytestmark = pytest.mark.clock

MARKUP = '<img src="x" onerror="document.title=1"><b>bold</b> & ${1 + 1}'
SENSOR_ALARM = "daq.sensor.pyr_a.dni"
VIEWS = [
    *("overview", "alarms", "alarms?show=all", "alarms/journal?kind=all", "alarms/figures", "trends"),
    *("instruments", "instruments/links", "instruments/groups", "instruments/health", "instruments/tags"),
    *("acceptance", "acceptance/tests", "acceptance/packages"),
    *("performance", "performance/saved", "performance/logbook"),
]


@pytest.fixture(scope="module")
def served(browser, tmp_path_factory):
    with demo(tmp_path_factory.mktemp("demo") / "log", "--days", 0, "--skip", "20s") as started:
        yield started


@pytest.fixture
def board(browser, served):
    with dashboard(browser, served.url) as opened:
        yield opened


def digits(value):
    return float(value.locator(".digits").inner_text().replace(",", ""))


def test_a_dead_sensor_shows_its_reason_and_no_number(board):
    page = board.open("instruments/groups")
    expect(board.value("pyr_a.dni")).to_have_text("—")
    member = page.get_by_role("listitem").filter(has=board.value("pyr_a.dni"))
    expect(member).to_contain_text("device fault")
    expect(member).to_contain_text("Left out")
    expect(board.value("dni")).to_have_attribute("data-quality", "good")


def test_values_are_pushed_and_are_the_daemons(board, served):
    page = board.open()
    expect(board.value("field.dni")).to_have_attribute("data-quality", "good")
    board.settle()
    assert digits(board.value("field.dni")) == pytest.approx(served.get("/api/v1/values")["dni"]["value"], rel=0.05)
    expect(page.locator(".cell")).to_have_count(16)

    asked = []
    page.on("request", lambda request: asked.append(request.url))
    for _ in range(2):
        expect(board.value("field.wind")).not_to_have_text(board.value("field.wind").text_content())
    assert not [url for url in asked if "/values" in url]


def test_a_half_typed_comment_outlasts_updates_and_stays_text(board, served):
    page = board.open("alarms")
    board.button(f"Acknowledge {SENSOR_ALARM}").click()
    page.get_by_label("Your name").fill("Ana <i>")
    comment = page.get_by_label("Comment")
    comment.press_sequentially(MARKUP[:8])
    # Somebody else changes the alarm list meanwhile.
    assert served.request("/api/v1/alarms/low_flow/shelve", {"by": "Bo", "comment": "x", "for": "1h"})[0] == 200
    expect(page.get_by_text("1 alarm set aside")).to_be_attached()
    expect(comment).to_be_focused()
    page.keyboard.insert_text(MARKUP[8:])
    page.keyboard.press("Enter")
    expect(board.button(f"Acknowledge {SENSOR_ALARM}")).to_have_count(0)

    [entry] = served.get(f"/api/v1/journal?kind=alarm.ack&subject={SENSOR_ALARM}")["entries"]
    assert (entry["by"], entry["comment"]) == ("Ana <i>", MARKUP)
    page.get_by_role("link", name="Journal").click()
    expect(page.get_by_role("cell", name=MARKUP, exact=True)).to_be_visible()
    expect(page.locator("main img, main b, main i")).to_have_count(0)


def test_an_alarm_is_shelved_and_unshelved_by_keyboard(board, served):
    page = board.open("alarms?show=all&search=outlet_hot")
    board.button("Shelve outlet_hot").focus()
    page.keyboard.press("Enter")
    expect(page.get_by_label("Your name")).to_be_focused()
    for text, key in (("Ana", "Tab"), ("Work on the valve", "Enter")):
        page.keyboard.insert_text(text)
        page.keyboard.press(key)
    served.wait_for_alarm("outlet_hot", "shelved")
    expect(page.get_by_role("row", name="outlet_hot")).to_contain_text("Ana: Work on the valve")

    board.button("Unshelve outlet_hot").press("Enter")
    expect(page.get_by_label("Comment")).to_be_focused()  # The name is remembered.
    page.keyboard.press("Enter")
    served.wait_for_alarm("outlet_hot", "normal")


def test_a_trend_is_searched_zoomed_linked_and_exported(board):
    page = board.open("trends?tags=dni&last=20min")
    page.get_by_role("combobox", name="Add a tag").fill("outlet of loop 07")
    page.keyboard.press("Enter")
    expect(page.locator(".time-chart canvas")).to_have_count(2)
    board.settle()

    lane = page.locator(".u-over").first.bounding_box()
    page.mouse.move(lane["x"] + lane["width"] * 0.25, lane["y"] + 40)
    page.mouse.down()
    page.mouse.move(lane["x"] + lane["width"] * 0.5, lane["y"] + 40, steps=3)
    page.mouse.up()
    expect(board.button("Live")).to_have_attribute("aria-pressed", "false")
    view = {key: value for key, [value] in parse_qs(page.url.partition("?")[2]).items()}
    start, end = datetime.fromisoformat(view["from"]), datetime.fromisoformat(view["to"])
    assert view["tags"] == "dni,t_loop_07"
    assert (end - start).total_seconds() == pytest.approx(300, abs=5)

    shown = page.locator("[data-span]").inner_text().partition(")")[0]
    page.reload()
    expect(page.locator("[data-span]")).to_contain_text(shown)
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    rows = list(csv.DictReader(download.value.path().read_text(encoding="utf-8-sig").splitlines()))
    assert len(rows) >= 29
    assert all(start <= datetime.fromisoformat(row["time"]) <= end and row["t_loop_07"] for row in rows)

    page.go_back()
    expect(board.button("Live")).to_have_attribute("aria-pressed", "true")


def test_a_computed_value_leads_down_to_its_raw_readings(board):
    page = board.open()
    page.get_by_role("link", name="Thermal power", exact=True).click()
    leaf = page.locator(".node").filter(has=page.get_by_role("link", name="flow", exact=True)).first
    expect(leaf).to_contain_text(re.compile(r"FT101 · raw [\d.]+ m3/h"))


def test_a_test_is_started_noted_and_paused(board, served):
    page = board.open("acceptance")
    board.button("Start a test").click()
    board.confirm("Start", {"Name of the test": "trial", "Your name": "Eve"})
    board.button("Add a note").click()
    board.confirm("Add a note", {"Note": MARKUP})
    expect(page.get_by_role("cell", name=MARKUP, exact=True)).to_be_visible()
    expect(page.get_by_role("table", name="Criteria").get_by_role("row", name="Wind")).to_contain_text("m/s")
    board.button("Pause").click()
    board.confirm("Pause", {"Reason": "Washing"})
    expect(board.button("Resume")).to_be_visible()
    [test] = served.get("/api/v1/tests")
    assert (test["name"], test["state"], test["by"]) == ("trial", "paused", "Eve")

    board.open("trends")
    expect(page.get_by_text("Test under way")).to_be_visible()


def test_the_logbook_takes_a_reading_in_per_cent_and_an_outage_with_its_end(board, served):
    page = board.open("performance/logbook")
    board.button("Enter a reading").click()
    board.confirm("Enter", {"Value": "93.5", "Your name": "Ana"})
    served.wait_for_value("cleanliness", 0.935)
    expect(board.value("cleanliness")).to_contain_text("93.5")

    board.button("Record an outage").click()
    board.confirm("Enter", {"Cause": "Pump seal"})
    expect(page.get_by_text("field: Pump seal (not ended)")).to_be_visible()
    board.button("End the outage").click()
    board.confirm("Enter", {})
    [outage] = served.get("/api/v1/logbook?kind=outage")
    assert outage["cause"] == "Pump seal" and outage["end"]
    row = page.get_by_role("row", name="Pump seal")
    row.get_by_role("button", name="Correct").click()
    board.confirm("Correct", {"Cause": "Valve"})
    expect(row.locator("s")).to_contain_text("Pump seal")
    [corrected] = served.get("/api/v1/logbook?kind=outage")
    assert (corrected["cause"], corrected["time"], corrected["end"]) == ("Valve", outage["time"], outage["end"])
    page.get_by_role("row", name="Valve").get_by_role("button", name="Withdraw").click()
    board.confirm("Withdraw", {"Reason": "Not ours"})
    expect(page.get_by_role("row", name="Valve")).to_contain_text("Withdrawn by")


def test_a_second_test_is_chosen_stopped_noted_sealed_and_verified(board, served, tmp_path):
    page = board.open("acceptance/tests")
    board.button("Start a test").click()
    dialog = page.get_by_role("dialog")
    expect(dialog).to_contain_text("The energy test takes at least")
    expect(dialog).to_contain_text("It would overlap the test “trial”")
    dialog.get_by_label("The verdict rests on").select_option("energy")
    board.confirm("Start", {"Name of the test": "short", "Your name": "Eve"})
    board.open("acceptance/live?test=short")
    expect(page.get_by_role("heading", name="short")).to_be_visible()
    board.button("Stop the test").click()
    board.confirm("Stop the test", {})
    board.open("acceptance/tests")
    board.button("Add a note").click()
    board.confirm("Add a note", {"Note": "Signed on site"})
    expect(page.get_by_role("row", name="short")).to_contain_text("energy · started by Eve · 1 note")
    board.button("Seal").click()
    board.confirm("Seal", {})
    with page.expect_download() as download:
        page.get_by_role("link", name="Download").click()
    download.value.save_as(tmp_path / "short.zip")
    page.get_by_label("Package", exact=True).set_input_files(tmp_path / "short.zip")
    page.get_by_role("textbox", name="Seal").fill(served.get("/api/v1/packages")[0]["seal"])
    board.button("Verify").click()
    expect(page.locator(".verdict strong")).to_have_text("Verified")
    board.forgive("409")  # The live view may ask once more before it hears that its test has stopped.


def test_an_old_answer_does_not_pass_for_the_present(board):
    def aged(route):
        text = re.sub(r'"time":"[^"]+"', '"time":"2020-01-01T00:00:00+00:00"', route.fetch().text())
        route.fulfill(body=text, content_type="application/json")

    board.page.route(re.compile(r"/api/v1/(acceptance|tags/)"), aged)
    page = board.open("acceptance")
    expect(page.get_by_text("The last data that could be judged are of 20")).to_be_visible()
    board.open("instruments/tags?tag=dni")
    board.settle()
    assert set(page.locator("main .value .digits").all_inner_texts()) == {"—"}
    page.unroute_all(behavior="ignoreErrors")


def test_an_efficiency_in_a_transient_says_so_and_a_refusal_is_no_acknowledgement(board, served):
    tags, forced = [], {"field.efficiency": 2.5, "field.steady": 0}
    alarms = [served.get(f"/api/v1/alarms/{name}") | {"state": "unacknowledged"} for name in ("low_flow", "outlet_hot")]

    def change(message):
        if message["type"] == "subscribed":
            tags[:] = [tag["name"] for tag in message["tags"]]
        elif message["type"] == "values":
            message["values"] = [forced.get(tag, value) for tag, value in zip(tags, message["values"], strict=True)]
        elif message["type"] == "alarms":
            message.update(alarms=alarms, total=2)

    tamper(board.page, change)
    page = board.open()
    tile = page.locator(".tile").filter(has=board.value("field.efficiency"))
    expect(tile.locator("h2 .quality")).to_have_text("not steady")
    expect(tile.locator(".figure .digits")).to_have_text("—")
    power = page.locator(".tile").filter(has=board.value("field.power"))
    expect(power).to_contain_text("(rough: not steady)")
    forced["field.steady"] = 1
    expect(tile).to_contain_text("implausible")
    expect(power).not_to_contain_text("not steady")

    board.open("alarms")
    board.button("Acknowledge 2 alarms").click()
    page.get_by_label("Your name").fill("Ana")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("nothing was journalled")
    board.forgive("409")


def test_every_view_fits_a_phone_and_names_its_controls(browser, served):
    unnamed = """() => [...document.querySelectorAll("a, button, input, select")]
        .filter((each) => !(each.textContent.trim() || each.ariaLabel || each.labels?.length))
        .map((each) => each.outerHTML)"""
    cut_off = """() => [...document.querySelectorAll(":not(.report-table) > .table-frame > table")]
        .filter((table) => table.offsetWidth > table.parentNode.clientWidth + 1)
        .map((table) => table.ariaLabel)"""
    with dashboard(browser, served.url, viewport=NARROW, color_scheme="dark") as board:
        for view in VIEWS:
            page = board.open(view)
            board.settle()
            assert not page.locator(".failure").all_inner_texts(), view
            assert page.evaluate("document.documentElement.scrollWidth") <= NARROW["width"], view
            assert not page.evaluate(unnamed), view
            assert not page.evaluate(cut_off), view
            expect(page.get_by_role("region", name="Alarm banner")).to_be_visible()
        expect(page.locator("html")).to_have_attribute("data-theme", "dark")


def assert_dead(page, notice):
    """Without waiting."""
    assert notice in page.get_by_role("alert").first.inner_text()
    assert set(page.locator("main .value .digits").all_inner_texts()) == {"—"}
    assert "Tracking" not in page.get_by_role("region", name="Stow").inner_text()


def test_a_daemon_that_hangs_is_noticed_within_five_seconds_and_the_page_recovers(board, served):
    board.page.clock.install()
    page = board.open()
    board.settle()
    expect(board.value("field.dni")).to_have_attribute("data-quality", "good")
    served.process.send_signal(signal.SIGSTOP)
    try:
        # Its socket stays open, so only the silence tells. The first step lets the last message arrive.
        page.clock.run_for(500)
        page.clock.run_for(4500)
        assert_dead(page, "No connection to the daemon")
    finally:
        served.process.send_signal(signal.SIGCONT)
    expect(board.value("field.dni")).to_have_attribute("data-quality", "good")
    expect(page.locator(".outage")).to_have_count(0)


def test_stalled_scans_look_dead_though_the_daemon_answers(board):
    stalled = []
    tamper(board.page, lambda message: stalled and message["type"] == "beat" and message.update(scanning=False))
    page = board.open()
    expect(board.value("field.dni")).to_have_attribute("data-quality", "good")
    stalled.append(True)
    expect(page.locator(".outage")).to_be_visible()
    assert_dead(page, "scans have stalled")
    stalled.clear()
    wait_until(lambda: board.value("field.dni").get_attribute("data-quality") == "good", "the values to return")
