"""Trends, marks, the export, the journal and reports, over a history of known content."""

import asyncio
from itertools import product

import numpy as np
import pytest

from daq.core.events import Action, Event
from daq.core.times import SECOND
from daq.web.routes import journal
from tests.support.commands import daq
from tests.support.histories import START, append, block, writer_of

T0 = START // SECOND


def alarm(second, name, tags, annunciation=True):
    details = {"annunciation": annunciation, "priority": "high", "description": "Hot", "tags": tags, "state": "x"}
    return Event(START + second * SECOND, "alarm", name, details)


@pytest.fixture
async def past(unstarted):
    """Ten minutes of 100 with a spike and a bad value, a gap of ten, and ten more; steady around the gap."""
    first, steady = np.full(600, 100.0), np.arange(600) >= 300
    first[99], first[199] = 5000, np.nan
    with writer_of(unstarted.data, ["former", "field.steady"]) as writer:
        append(writer, block({"former": first, "field.steady": steady}))
        append(writer, block({"former": np.full(600, 200), "field.steady": ~steady}, START + 1200 * SECOND))
        flood = [alarm(50, f"flood.{number}", ["wind"]) for number in range(25)]
        noted = [Action(START + 50 * SECOND, "log.remark", "", "Ben", "Pump NOISY")]
        writer.append(events=[*flood, alarm(100, "hot", ["t_out"]), alarm(110, "hot", ["t_out"], False)], actions=noted)
    return await unstarted.start()


async def test_a_trend_keeps_spikes_and_shows_gaps(past):
    trend = await past.open.get(f"trends?tags=former&from={T0 + 1}&to={T0 + 1800}&points=31")
    (series,) = trend["series"]
    assert trend["times"] == [T0 + 60 * minute for minute in range(1, 31)]
    assert (series["min"][1], series["max"][1]) == (100, 5000)
    assert series["mean"][1] == pytest.approx(100 + 4900 / 60)
    assert series["coverage"][3] == pytest.approx(59 / 60, abs=1e-4)
    assert series["mean"][9:21] == [100, *[None] * 10, 200]

    rows = await past.open.get(f"trends?tags=former&from={T0 + 599}&to={T0 + 1202}")
    assert [time - T0 for time in rows["times"]] == [599, 600, 1200, 1201, 1202]
    assert rows["series"][0]["mean"] == [100, 100, None, 200, 200]
    years = await past.open.get("trends?tags=former&from=2020-01-01&to=2025-01-01T00:00:00+01:00")
    assert max(filter(None, years["series"][0]["max"])) == 5000


async def test_no_period_is_an_internal_error(past):
    times = ["", "1700-01-01", "2024-06-01T02:05", "2250-12-31", "yesterday"]
    for route, start, end in product(("trends?tags=former", "marks?", "journal?", "logbook?"), times, times):
        answer = await past.open.ask("GET", f"{route}&from={start}&to={end}")
        assert answer.status in (200, 400), (route, start, end)


async def test_marks(past):
    marks = await past.open.get(f"marks?from={T0}&to={T0 + 1800}&tags=t_out")
    assert [(each["start"] - T0, each["end"] - T0) for each in marks["steady"]] == [(300, 600), (1200, 1500)]
    assert [(each["time"] - T0, each["name"]) for each in marks["alarms"]] == [(100, "hot")]
    assert len((await past.open.get(f"marks?from={T0}&to={T0 + 1800}"))["alarms"]) == 26


async def test_the_export_is_what_the_command_writes(past):
    period = "from=2024-06-01T02:03:19&to=2024-06-01T02:03:21"
    answer = await past.open.ask("GET", f"export?tags=former&{period}")
    assert answer.text.split() == [
        "time,former",
        "2024-06-01T00:03:19+00:00,100",
        "2024-06-01T00:03:20+00:00,",
        "2024-06-01T00:03:21+00:00,100",
    ]
    assert answer.headers["Content-Disposition"] == 'attachment; filename="Test-2024-06-01.csv"'
    assert answer.headers["Transfer-Encoding"] == "chunked"
    means = await past.open.ask("GET", "export?tags=former&from=2024-06-01T02:00&to=2024-06-01T02:30&interval=10min")
    assert [line.split(",")[3] for line in means.text.split()] == ["former:max", "5000", "", "200"]
    whole = await past.open.ask("GET", "export?tags=former&to=2024-06-02&quality=true")
    words = "export", "--data", past.data, "--tags", "former", "--to", "2024-06-02", "--quality"
    assert whole.text == (await asyncio.to_thread(daq, *words)).out
    assert (await past.open.ask("GET", "export?tags=formr")).status == 404
    assert (await past.open.ask("GET", "export?tags=rise&raw=true")).status in (400, 404)


async def test_the_journal_pages_through_a_flood_without_loss_or_repeats(past, monkeypatch):
    async def subjects(query):
        found, cursor = [], ""
        while cursor is not None:
            page = await past.open.get(f"journal?to=2024-06-02&cursor={cursor}&{query}")
            found, cursor = found + [entry["subject"] for entry in page["entries"]], page["next"]
        return found

    monkeypatch.setattr(journal, "_READ_AT_ONCE", 4)
    monkeypatch.setattr(journal, "_MOST_READ", 12)
    flood = [f"flood.{number}" for number in range(25)][::-1]
    assert await subjects("limit=7") == await subjects("limit=2000") == ["hot", "hot", *flood, ""]
    assert await subjects("kind=alarm&subject=flood.2*&limit=2") == [*flood[:5], "flood.2"]
    assert await subjects("kind=action") == await subjects("by=Ben") == await subjects("search=noisy") == [""]
    assert (await past.open.ask("GET", "journal?cursor=" + "9" * 19 + "-1")).status == 400


async def test_reports_in_each_format(site):
    assert "summary" in [each["name"] for each in await site.open.get("reports")]
    assert {row["system"] for row in await site.open.get("reports/summary?by=day")} == {"field"}
    assert (await site.open.get("reports/summary?format=document"))["sections"]
    page = await site.open.ask("GET", "reports/alarms?format=html")
    assert page.headers["Content-Type"] == "text/html; charset=utf-8"
    assert page.headers["Content-Security-Policy"].startswith("sandbox; default-src 'none'")
    csv = await site.open.ask("GET", "reports/summary?format=csv")
    assert csv.headers["Content-Disposition"].startswith('attachment; filename="summary')
    assert (await site.open.ask("GET", "reports/sumary")).status == 404
    assert (await site.open.ask("GET", "reports/summary?by=week")).status == 400


async def test_saved_reports_can_run_no_script_and_lead_nowhere_else(site):
    (site.data / "reports" / "daily").mkdir(parents=True, exist_ok=True)
    for name in ("2024-06-01.html", "2024-06-01.csv", "2024-06-02.html", "2024-06-03.html.tmp"):
        (site.data / "reports" / "daily" / name).write_text("<script>1</script>")
    later, earlier = [each for each in await site.open.get("saved-reports?kind=daily") if each["period"] < "2025"]
    assert (later["period"], sorted(earlier["files"])) == ("2024-06-02", ["csv", "html"])
    page = await site.open.ask("GET", earlier["files"]["html"])
    assert page.text == "<script>1</script>"
    assert page.headers["Content-Security-Policy"].startswith("sandbox; default-src 'none'")
    for path in ("daily/2024-06-09.html", "daily/..%2F..%2Fdaemon.json", "%2E%2E/daemon.json"):
        assert (await site.open.ask("GET", f"saved-reports/{path}")).status == 404
