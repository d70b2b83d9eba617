"""Correcting and withdrawing entries, through the routes and the commands."""

import asyncio

from daq.core.times import MINUTE, SECOND, iso, parse_time
from tests.support.commands import daq
from tests.support.environment import until


async def recalculated(api, count):
    async def done():
        return len((await api.get("journal?kind=history&subject=recalculated"))["entries"]) >= count

    await until(done, "the recalculation")


async def log(site, *words):
    return await asyncio.to_thread(daq, "log", *words, "--url", site.url)


async def test_a_mistyped_reading_is_corrected_for_the_minute_shown_and_then_withdrawn(unstarted):
    site = await unstarted.start(lambda text: text.replace("range: [0, 1]}", "range: [0, 1]}, unit: fraction"))
    api = site.open
    await api.value("t_out", value=390)
    await api.post("readings/cleanliness", value=0.9, at="2024-06-01")
    await recalculated(api, 1)
    await api.post("readings/cleanliness", value=0.59)
    when = (await api.value("cleanliness", value=0.59))["time"]

    async def then():
        (series,) = (await api.get(f"trends?tags=cleanliness&to={when}&last=1ms"))["series"]
        return series["mean"]

    shown = parse_time((await api.get("logbook"))[0]["time"]) // MINUTE * MINUTE
    assert "cleanliness = 95 % entered" in (await log(site, "reading", "cleanliness", "95%", "--at", iso(shown))).out
    await recalculated(api, 2)
    await api.value("cleanliness", value=0.95)
    assert await then() == [0.95]
    right, wrong, _ = await api.get("logbook?struck=true")
    assert (right["struck"], wrong["value"], wrong["struck"]["withdrawn"]) == (None, 0.59, False)
    assert "already corrected" in (await log(site, "correct", wrong["id"], "--value", "50%")).err
    assert "9500 % is outside the range of 0 to 100 %" in (await log(site, "correct", right["id"], "--value", "95")).err
    assert "give the reason" in (await log(site, "withdraw", right["id"])).err
    assert (await log(site, "withdraw", right["id"], "--by", "Bo", "--comment", "wrong field")).status == 0
    await recalculated(api, 3)
    await api.value("cleanliness", value=0.9)
    assert await then() == [0.9]
    assert [entry["value"] for entry in await api.get("logbook")] == [0.9]
    listed = (await log(site, "list")).out
    assert all(words in listed for words in ("= 59 %", "corrected by", "withdrawn by Bo", "wrong field"))
    await site.stop()
    await site.start(lambda text: text.replace("range: [0, 1]}", "range: [0, 1]}, unit: fraction"))
    await api.value("cleanliness", value=0.9)


async def test_outages_and_remarks_are_corrected_and_none_is_erased(site):
    api, morning = site.open, {"start": "2024-06-03T10:00", "end": "2024-06-03T11:00"}
    assert "warning" not in await api.post("logbook/outage", cause="valve", **morning)
    assert "the place of the outage 'valve'" in (await api.post("logbook/outage", cause="pump", **morning))["warning"]
    second = await api.post("logbook/outage", cause="grid", **morning | {"end": "2024-06-03T12:00"})
    assert "overlaps the outage 'pump' from 2024-06-03T10:00:00+02:00" in second["warning"]
    await api.post("logbook/remark", comment="washd")
    remark, grid, pump = await api.get("logbook")
    assert (grid["cause"], pump["cause"]) == ("grid", "pump")
    await api.post(f"logbook/entries/{pump['id']}/correct", at="2024-06-03T09:00")
    await api.post(f"logbook/entries/{grid['id']}/withdraw", comment="twice")
    await api.post(f"logbook/entries/{remark['id']}/correct", comment="washed")
    washed, moved = await api.get("logbook")
    assert (washed["comment"], washed["time"]) == ("washed", remark["time"])
    assert (moved["time"], moved["end"], moved["cause"]) == ("2024-06-03T07:00:00+00:00", pump["end"], "pump")
    assert len(await api.get("logbook?struck=true")) == 6
    assert (
        "(2024-06-02T00:00:00+02:00) is after" in (await api.ask("GET", "logbook?from=2024-06-02&to=2024-06-01")).text
    )
    ahead = iso(parse_time(remark["time"]) + 365 * 86400 * SECOND)
    for path, body, status, words in [
        ("logbook/outage", {"cause": "x", "start": ahead}, 400, "in the future"),
        ("logbook/outage", {"cause": "x", "end": ahead}, 400, "in the future"),
        (f"logbook/entries/{moved['id']}/correct", {"at": "2024-06-03T12:00"}, 400, "(2024-06-03T11:00:00+02:00)"),
        (f"logbook/entries/{moved['id']}/correct", {"value": 1}, 400, "this outage has none"),
        (f"logbook/entries/{moved['id']}/correct", {}, 400, "changes nothing"),
        ("logbook/entries/123/withdraw", {"comment": "x"}, 404, "no entry '123'"),
    ]:
        answer = await api.ask("POST", path, {"by": "Ana"} | body)
        assert (answer.status, words in answer.text) == (status, True), answer.text
    page = (await api.ask("GET", "reports/daily?format=html")).text
    assert all(words in page for words in ('class="struck"', "washd", "remark, corrected by Ana"))
