"""Five systems and hundreds of alarms, over TLS, with sensors that the tests set: the screen says only what is so."""

import re
import time
from datetime import datetime, timedelta
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from daq.simulator.relocation import summer_morning
from tests.support.browser import NARROW, dashboard, tamper
from tests.support.certificates import save_for_loopback
from tests.support.daemon import daemon
from tests.support.environment import free_port
from tests.support.modbus_server import tcp_server, words

pytestmark = pytest.mark.clock

LOST = 32767
READINGS = {
    "dni": 963,
    "flow": 2,
    "cold": 290,
    "hot": 390,
    "tracking": 3,
    "level": 50,
    "row_1": 250,
    "row_2": 250,
    "row_3": 250,
    "parked_1": 0,
    "parked_2": 0,
    "parked_3": 0,
    "metal_a": 500,
    "metal_b": 610,
    "mirrors": 1700,
    "loop": 390,
    "a": 20,
    "b": 20,
    "c": 20,
    "d": 20,
    "e": 20,
    "trip": 0,
    "nag": 0,
}
UNITS = {"dni": "W/m2", "flow": "kg/s", "level": "'%'"}
PLAIN = ("tracking", "parked", "mirrors", "trip", "nag")
PLANT = """
version: 1
site: {name: Whole, latitude: %(latitude)s, longitude: %(longitude)s, timezone: %(zone)s}
scan: 500ms
fluids: {oil: {cp: [2000], density: [800], range: [12, 700]}}
sources:
  bus:
    driver: modbus
    url: %(url)s
    devices:
      - {id: 1, points: {%(points)s, serial: {address: 100, type: string, length: 2}}}
      - {id: 222, name: stubborn, points: {x: {address: 0}}}
      - {id: 3, name: pyr, instrument: kipp-zonen-shp1, pick: [dni]}
signals:
  air: {select: vote, of: [a, b, c], tolerance: 2}
  pair: {select: mean, of: [d, e], tolerance: 2}
systems:
  solar: {kind: process-steam, aperture: 900, collectors: 3, tracking: tracking, fluid: oil, dni: dni, flow: flow,
          inlet: cold, outlet: hot}
  tower:
    {kind: tower, heliostats: 1818, heliostat_area: 1, tracking: mirrors, fluid: oil, dni: dni, flow: flow, inlet: cold,
     outlet: hot, panels: {p$(n): {repeat: 0..6, flow: flow, inlet: cold, outlet: cold + $(15 * n)}}}
  big:
    kind: trough
    aperture: 300000
    fluid: oil
    dni: dni
    flow: flow * 300
    inlet: cold
    outlet: hot
    loops:
      l$(n): {repeat: 001..299, outlet: hot}
      l300: {outlet: loop}
  store: {kind: storage, fluid: oil, reference: 290, full_load: 3000, hot: {mass: 18000, temperature: hot},
          cold: {mass: 1000, temperature: cold}}
  turbine: {kind: power-block, heat: 3000, gross: 1200, net: 1100}
receivers: {tower: {metal: {of: metal_*}}}
stow:
  field:
    system: solar
    wind: {enabled: false}
    overtemperature: {trip: 305, hold: 0s, ahead: 0s}
    boiler_level: {of: level, above: 80}
    rows: {row_$(n): {repeat: 1..3, temperature: row_$(n), stowed: parked_$(n) > 0}}
supervision: {sensors: {for: 1h}}
alarms:
  tripped: {when: trip > 0, priority: critical, description: The pump has tripped}
  nagging: {when: nag > 0, priority: low, description: The filter is dirty}
  spare_$(n): {repeat: 001..627, when: level > 1000, description: The level of tank $(n) is high}
web: {listen: "127.0.0.1:%(port)s", certificate: web.pem, private_key: web.key}
"""


def point(name, address):
    unit = "" if name.startswith(PLAIN) else f", unit: {UNITS.get(name, 'degC')}"
    return f"{name}: {{address: {address}, sentinel: {LOST}{unit}}}"


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("whole"), free_port()
    save_for_loopback(folder, "web")
    site = dict(zip(("latitude", "longitude", "zone"), summer_morning(time.time_ns()), strict=True))
    points = ", ".join(point(name, address) for address, name in enumerate(READINGS))
    with tcp_server() as bus:

        def set_readings(**changes):
            bus.set(1, "holding", 0, list((READINGS | changes).values()))

        set_readings()
        bus.set(1, "holding", 100, words(">4s", b"SN42"))
        bus.set(3, "input", 0, [0, 0, 1, 0, 0, 900])
        (path := folder / "plant.yaml").write_text(PLANT % (site | {"url": bus.url, "port": port, "points": points}))
        with daemon(path, folder / "data", port):
            yield SimpleNamespace(url=f"https://127.0.0.1:{port}", set=set_readings)


@pytest.fixture
def board(browser, plant):
    plant.set()
    with dashboard(browser, plant.url, ignore_https_errors=True) as opened:
        yield opened


@pytest.fixture
def phone(browser, plant):
    plant.set()
    with dashboard(browser, plant.url, ignore_https_errors=True, viewport=NARROW) as opened:
        yield opened


def act(board, path, **body):
    assert board.page.request.post(f"{board.url}/api/v1/{path}", data={"by": "Ana", "comment": "x", **body}).ok


def test_the_path_runs_from_the_sun_to_the_grid_and_each_kind_shows_its_own(board, plant):
    page = board.open("overview/tower")
    stages = page.get_by_role("list", name="The energy's path").get_by_role("heading")
    titles = ["Sunlight caught", "Collected heat", "Stored heat", "To the turbine", "Gross electricity", "To the grid"]
    expect(stages).to_have_text(titles)
    # 18 t x 2 kJ/(kg K) x 100 K.
    expect(board.value("store.stored")).to_have_text(re.compile("^1,000kWh$|^1.000?MWh$"))
    expect(board.value("store.hours_left")).to_have_text("0.3h")
    expect(board.value("mirrors")).to_have_text("1,700")
    expect(page.get_by_role("region", name="Tube temperatures")).to_contain_text("Highest 610.0 °C, at b")
    # The rises are 0, 15... 90 K, so five standard deviations exceed their median.
    expect(page.get_by_role("region", name="Panels")).to_contain_text("p0 is 45.0 K below the median")

    page.get_by_role("link", name="To the grid").click()
    expect(page.get_by_role("region", name="Power block")).to_contain_text("40.0%")
    expect(page.get_by_role("img", name="Gross today")).to_be_visible()

    plant.set(loop=420)
    loops = board.open("overview/big").get_by_role("region", name="Loops")
    expect(loops).to_contain_text("l300 is 30.0 K above the median.")
    assert (loops.locator(".cell").count(), loops.locator(".cell.odd").count()) == (300, 1)
    assert loops.get_by_text("l300 is").bounding_box()["y"] < loops.locator(".cell").first.bounding_box()["y"]


def test_the_banner_and_the_journal_follow_an_alarm_through_its_states(phone, plant):
    banner = phone.open("alarms?show=aside").get_by_role("region", name="Alarm banner")
    plant.set(trip=1, nag=1)
    expect(banner).to_contain_text("2 to acknowledge")
    act(phone, "alarms/tripped/ack")
    plant.set(trip=1)
    expect(banner).to_contain_text(re.compile("The pump has tripped.*Acknowledged"))
    act(phone, "alarms/nagging/ack")

    act(phone, "alarms/tripped/shelve", **{"for": "1h"})
    expect(banner.get_by_text("Shelved, and its condition persists")).to_be_visible()
    row = phone.page.get_by_role("row", name="tripped")
    expect(row).to_contain_text("condition persists")
    act(phone, "alarms/tripped/unshelve")
    act(phone, "alarms/tripped/shelve", **{"for": "1h"})
    plant.set()
    expect(row).to_contain_text("condition gone")
    expect(banner.get_by_text("1 alarm set aside")).to_be_visible()

    journal = phone.open("alarms/journal").get_by_role("table", name="Journal")
    expect(journal).to_contain_text("Unshelved, and still in alarm")
    expect(journal).to_contain_text("Acknowledged; now normal")
    assert journal.get_by_text("Raised", exact=True).count() == 2


def test_an_alarm_is_found_among_hundreds_by_its_whole_text(board):
    page = board.open("alarms?show=all")
    page.get_by_label("Filter alarms").fill("The level of tank 627 is high")
    expect(page.locator("tbody .headline")).to_have_text(["The level of tank 627 is high"])


def test_the_stow_card_comes_first_on_a_phone_and_claims_no_more_than_is_known(phone, plant):
    page = phone.open()
    stow = page.get_by_role("region", name="Stow")
    plant.set(row_2=320, parked_2=1, tracking=2)
    expect(stow).to_contain_text("1 of 3 rows stowed")
    expect(stow).to_contain_text("row_2: stowed for overtemperature")
    expect(stow.get_by_role("listitem")).to_have_text(["Boiler level50.00%", "Hottest: row_2320.0°C"])
    expect(stow.locator(".state-name")).to_be_in_viewport()
    expect(page.get_by_role("link", name="row_2, 320.0 °C")).to_be_attached()

    plant.set(level=90, parked_1=1, parked_2=1)
    expect(page.get_by_role("region", name="Rows")).to_contain_text("Not in stow, though it is demanded: row_3.")
    plant.set(level=90, tracking=0, parked_1=LOST, parked_2=LOST, parked_3=LOST)
    expect(stow).to_contain_text("Stow demanded of 3 of 3 rows; 3 positions not known")
    expect(page.get_by_role("region", name="Steady state").locator(".state .note")).to_have_text("Not tracking")


def test_instruments_tell_what_is_not_good_and_blame_no_healthy_sensor(board, plant):
    plant.set(c=30, metal_a=LOST)
    act(board, "sensors/d/substitute", value=40, **{"for": "1h"})
    page = board.open("instruments")
    sensors = page.get_by_role("table", name="Sensors")
    expect(sensors.locator(".tag")).to_have_text(["metal_a", "d", "stubborn.x", "c"])
    expect(sensors).to_contain_text("outvoted in air")
    expect(board.open("instruments/tags?tag=c").locator(".tag-head")).to_contain_text("outvoted in air")

    device = board.open("instruments/links").get_by_role("row", name="bus.stubborn")
    expect(device).to_contain_text(re.compile("no such address.*gives no readings"))

    partner = board.open("instruments/groups").get_by_role("listitem").filter(has=board.value("e"))
    expect(partner.locator(".pointer")).to_have_attribute("style", "left: 50%;")
    label = re.compile("at times uncertain")
    expect(board.open("instruments/tags?tag=d").get_by_role("img", name=label)).to_be_visible()


def test_texts_and_codes_trend_as_words_and_tags_are_found_as_people_name_them(board):
    board.page.add_init_script("""window.drawn = new Set();
        CanvasRenderingContext2D.prototype.fillText = (text) => drawn.add(text)""")
    page = board.open("trends?tags=serial,stow.field.state&last=10min")
    expect(board.value("serial")).to_have_text("SN42")
    board.settle()
    assert {"SN42", "Tracking"} <= set(page.evaluate("[...drawn]"))
    exported = page.request.get(f"{board.url}/api/v1/export?tags=serial,dni&last=5s&quality=true").text()
    assert re.search(r",SN42,good.*,963,good", exported)

    for text, first in (("metal °C", "metal_a"), ("pyrheliometer", "pyr.dni")):
        page.get_by_role("combobox", name="Add a tag").fill(text)
        expect(page.locator("#found .name").first).to_have_text(first)


def test_a_code_that_dips_within_an_interval_is_not_hidden_by_its_highest(board):
    def with_a_dip(route):
        answer = route.fetch().json()
        (series,) = answer["series"]
        route.fulfill(
            json=answer | {"series": [series | {"min": [0] * len(series["min"]), "max": [5] * len(series["max"])}]}
        )

    board.page.route(re.compile("/api/v1/trend"), with_a_dip)
    page = board.open("trends?tags=stow.field.state&last=10min")
    board.settle()
    page.locator(".u-over").hover()
    expect(page.get_by_role("row", name="stow.field.state")).to_contain_text(re.compile("Stowed.*also Tracking"))


def test_a_report_on_a_phone_keeps_its_units_and_a_journal_its_words_whole(board, plant):
    plant.set(level=90)
    expect(board.open().get_by_role("region", name="Stow")).to_contain_text("Cause: Boiler level")
    act(board, "alarms/stow.field.boiler_level/ack", comment="Feedwater")
    comment = board.open("alarms/journal").get_by_role("cell", name="Feedwater")
    assert comment.bounding_box()["width"] > 120
    board.page.set_viewport_size(NARROW)
    stows = board.open("performance/reports?report=handover").get_by_role("table", name="Stows")
    expect(stows.locator("td.numeric").first).to_have_attribute("data-title", "For, min")


def test_today_starts_anew_at_midnight(board, plant):
    plant.set(nag=1)
    back = [timedelta(1)]

    def a_day_earlier(message):
        if message["type"] == "beat":
            message["time"] = (datetime.fromisoformat(message["time"]) - back[0]).isoformat()

    tamper(board.page, a_day_earlier)
    link = board.open("overview/store").get_by_role("link", name="Open in Trends")
    board.settle()
    before = link.get_attribute("href")
    banner, dated = board.page.locator(".banner-text"), re.compile(r"\d{4}-\d\d-\d\d")
    expect(banner).to_contain_text(dated)
    back[0] = timedelta(0)
    expect(banner).not_to_contain_text(dated)
    expect(link).not_to_have_attribute("href", before)
    starts = [datetime.fromisoformat(href.partition("from=")[2]) for href in (before, link.get_attribute("href"))]
    assert starts[1] - starts[0] == timedelta(1)
    board.settle()
