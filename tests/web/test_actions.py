"""Actions on alarms, sensors and the logbook."""

import pytest

from daq.core.times import HOUR, SECOND, iso, parse_time
from daq.history import History
from daq.runtime import scanning
from tests.support.environment import until


def changes(outcome):
    return [(event["subject"], event["details"]["state"]) for event in outcome["events"]]


async def test_an_acknowledgement_is_on_disk_when_it_is_confirmed(site):
    site.heat(410)
    await site.open.alarm("hot.warning", state="unacknowledged")
    # As curl -d sends it: with no JSON content type.
    answer = await site.open.ask("POST", "alarms/hot.warning/ack", data='{"by": "Ana", "comment": "<b>seen</b>"}')
    with History(site.data) as history:
        assert [(a.kind, a.by, a.comment) for a in history.actions()] == [("alarm.ack", "Ana", "<b>seen</b>")]
    assert changes(answer.json) == [("hot.warning", "acknowledged")]
    again = await site.open.ask("POST", "alarms/hot.warning/ack", {"by": "Ana", "comment": None})
    assert again.error == (409, "'hot.warning' is acknowledged, so there is nothing to acknowledge")
    assert (await site.open.ask("POST", "alarms/hot.warnin/ack", {"by": "Ana"})).status == 404


async def test_an_action_that_is_not_stored_is_not_confirmed(site, monkeypatch):
    monkeypatch.setattr(scanning, "_ACTION_SECONDS", 0)
    status, message = (await site.open.ask("POST", "logbook/remark", {"by": "Ana", "comment": "x"})).error
    assert status == 503
    assert "not on disk" in message


async def test_the_life_of_a_group_of_alarms(site):
    api = site.open
    site.heat(430)
    await api.alarm("hot.trip", state="unacknowledged")
    assert [each["name"] for each in await api.get("alarms?state=abnormal&search=HOT")] == ["hot.trip", "hot.warning"]
    assert [each["name"] for each in await api.get("alarms?state=unacknowledged&priority=critical")] == ["hot.trip"]
    assert [each["name"] for each in await api.get("alarms?search=hot&limit=1")] == ["hot.trip"]
    assert sorted(changes(await api.post("alarms/hot/ack"))) == [
        ("hot.trip", "acknowledged"),
        ("hot.warning", "acknowledged"),
    ]
    assert (await api.ask("POST", "alarms/hot.trip/reset", {"by": "Ana"})).status == 409
    site.heat(410)
    await api.alarm("hot.trip", latched=True)
    assert changes(await api.post("alarms/hot.trip/reset")) == [("hot.trip", "normal")]

    no_reason = await api.ask("POST", "alarms/hot.warning/shelve", {"by": "Ana", "for": "1h"})
    assert no_reason.error == (409, "a shelf needs a reason")
    (event,) = (await api.post("alarms/hot.warning/shelve", comment="known", **{"for": "24h"}))["events"]
    assert 23 * HOUR < parse_time(event["details"]["until"]) - parse_time(event["time"]) <= 24 * HOUR
    assert changes(await api.post("alarms/hot.warning/unshelve")) == [("hot.warning", "unacknowledged")]
    assert ("hot.warning", "acknowledged") in changes(await api.post("alarms/*/ack"))
    assert changes(await api.post("alarms/hot.warning/remove")) == [("hot.warning", "out-of-service")]
    assert changes(await api.post("alarms/hot.warning/restore")) == [("hot.warning", "unacknowledged")]


async def test_a_sensor_out_of_service_and_substituted(site):
    api = site.open
    await api.post("sensors/t_out/remove", comment="cleaning", **{"for": "20min"})
    await api.value("t_out", value=None, reason="out-of-service")
    await api.post("sensors/t_out/substitute", value=300, until=iso(site.daemon.scanner.now() + HOUR))
    await api.value("rise", value=10, quality="uncertain")
    (listed,) = await api.get("sensors")
    assert {"tag": "t_out", "state": "substituted", "value": 300, "unit": "degC", "by": "Ana"}.items() <= listed.items()
    too_hot = await api.ask("POST", "sensors/t_out/substitute", {"by": "Ana", "value": 900, "for": "1h"})
    assert too_hot.error == (409, "900 lies outside the range of 0 to 450")
    await api.post("sensors/t_out/restore")
    await api.value("t_out", value=390, quality="good")
    assert await api.get("sensors") == []


async def test_the_logbook(site):
    api = site.open
    await api.post("logbook/remark", comment="washed\nrows 1-4", at="2024-06-01T07:30")
    await api.post("logbook/status", code="washing", at="2024-06-02")
    await api.post("logbook/outage", cause="pump", start="2024-06-03T10:00:00Z")
    await api.post("logbook/outage", cause="pump seal", start="2024-06-03T12:00", end="2024-06-04T10:00:00Z")
    await api.post("readings/cleanliness", value=0.96)
    await api.value("cleanliness", value=0.96, quality="good")
    reading, outage, status, remark = await api.get("logbook")
    assert (remark["time"], remark["comment"], remark["by"]) == ("2024-06-01T05:30:00+00:00", "washed\nrows 1-4", "Ana")
    assert (status["kind"], status["subject"], reading["value"]) == ("status", "washing", 0.96)
    assert (outage["subject"], outage["cause"], outage["end"]) == ("field", "pump seal", "2024-06-04T10:00:00+00:00")
    assert await api.get("logbook?from=2024-06-04&to=2024-06-05") == [outage]
    assert await api.get("logbook?kind=status&from=2024-06-02") == [status]


async def test_a_backdated_reading_reaches_the_past(site):
    api, taken = site.open, (await site.open.value("cleanliness", value=None))["time"]

    async def later_row():
        time = (await api.value("cleanliness", value=None))["time"]
        return parse_time(time) > parse_time(taken) + 1.1 * SECOND and time

    later = await until(later_row, "a later scan")
    await api.post("readings/cleanliness", value=0.9, at=taken)

    async def recalculated():
        return (await api.get("journal?kind=history&subject=recalculated"))["entries"]

    await until(recalculated, "the recalculation")
    (series,) = (await api.get(f"trends?tags=cleanliness&to={later}&last=1ms"))["series"]
    assert series["mean"] == [pytest.approx(0.9)]


async def test_bad_requests_say_what_is_wrong_and_change_nothing(site):
    ana = {"by": "Ana"}
    for path, body, status, words in [
        ("alarms/hot/remove", {}, 400, "by: say who does this"),
        ("alarms/hot/remove", {"by": "A\x1b[2J"}, 400, "printable"),
        ("alarms/hot/remove", {"by": 7}, 400, "by: must be a valid string"),
        ("alarms/hot/remove", ana | {"coment": ""}, 400, "did you mean 'comment'?"),
        ("alarms/hot/remove", ana | {"comment": "x" * 2001}, 400, "at most 2000 characters"),
        ("alarms/hot/remove", ana | {"comment": "x" * 70_000}, 413, "64 KiB"),
        ("alarms/hot/remove", [], 400, "must be a JSON object"),
        ("alarms/hot/remove", b"by=Ana", 400, "not JSON"),
        ("alarms/hot/remove", b'{"by": "\xff"}', 400, "not JSON in UTF-8"),
        ("alarms/hot/remove", b"[" * 60_000, 400, "not JSON"),
        ("alarms/hot/shelve", ana | {"comment": "x"}, 400, "either 'for'"),
        ("alarms/hot/shelve", ana | {"comment": "x", "for": 5}, 400, "not a duration"),
        ("alarms/hot/shelve", ana | {"comment": "x", "for": "2d"}, 409, "at most 1d"),
        ("alarms/hot/shelve", ana | {"comment": "x", "until": "2020-01-01"}, 409, "in the future"),
        ("sensors/t_out/substitute", ana | {"for": "1h", "value": True}, 400, "value: must be a valid number"),
        ("sensors/rise/remove", ana | {"for": "1h"}, 404, "no sensor 'rise'"),
        ("readings/cleanliness", ana, 400, "'value' is missing"),
        ("readings/cleanliness", ana | {"value": 96}, 409, "outside the range"),
        ("readings/t_out", ana | {"value": 1}, 404, "takes no hand-taken reading"),
        ("logbook/remark", ana | {"comment": " "}, 400, "cannot be empty"),
        ("logbook/remark", ana | {"comment": "x", "at": "2200-01-01"}, 400, "in the future"),
        ("logbook/remark", ana | {"comment": "x", "at": "2024-10-27T02:30"}, 400, "daylight-saving"),
        ("logbook/outage", ana | {"cause": "x", "system": "feld"}, 404, "did you mean 'field'?"),
        ("logbook/outage", ana | {"cause": "x", "end": "2020-01-01"}, 400, "before it starts"),
        ("recalculations", ana | {"from": "2024-02-01", "to": "2024-01-01"}, 400, "is after"),
        ("values", ana, 405, "method"),
        ("nothing", ana, 404, "no such route"),
    ]:
        answer = await site.open.ask("POST", path, **{"data" if isinstance(body, bytes) else "body": body})
        assert answer.status == status, (path, answer.text)
        assert words in answer.json["error"], path
    assert (await site.open.get("journal?kind=action"))["entries"] == []
