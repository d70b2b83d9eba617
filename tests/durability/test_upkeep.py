"""Retention, backup and recalculation around the running daemon."""

import numpy as np
import pytest

from daq.core.events import Action
from daq.core.times import DAY, HOUR, MINUTE, parse_time
from daq.history import History
from tests.support.commands import daq
from tests.support.environment import free_port, wait_until
from tests.support.histories import aggregate
from tests.support.site import POWER, assert_energy_is_the_sum_of_power

PAST = parse_time("2025-06-01T00:00Z")


@pytest.mark.parametrize(("limit", "reason"), [("keep: 2d", "age"), ("max_size: 0.7MB", "size")])
def test_retention_spares_a_test_and_says_what_an_output_never_got(site, limit, reason):
    site.add(f"outputs: {{influx: {{kind: influxdb, url: 'http://127.0.0.1:{free_port()}', database: plant}}}}")
    count, start, stop = 12 * 1440, PAST + 2 * DAY + 12 * HOUR, PAST + 2 * DAY + 14 * HOUR
    marks = [Action(start, "test.start", "power", "Ana"), Action(stop, "test.stop", "power", "Ana")]
    site.record(PAST, MINUTE, count, marks, flow=np.random.default_rng(1).uniform(1000, 1400, count))
    whole = site.read("flow", "field.power")
    site.add(f"history: {{{limit}}}")
    with site.start() as daemon:
        wait_until(lambda: len(site.events("history", "dropped")) >= 3, "retention")
        assert daemon.stop() == 0
        assert any(entry.get("unsent") and entry["level"] == "warning" for entry in daemon.logs())
    left = site.read("flow", end=int(whole.times[-1]))
    tested = (whole.times >= start - 6 * HOUR) & (whole.times <= stop)
    assert np.isin(whole.times[tested], left.times).all()
    assert whole.times[0] not in left.times
    assert whole.times[-1] in left.times
    drops = [event.details for event in site.events("history", "dropped") if event.details["what"] == "rows"]
    assert {drop["reason"] for drop in drops} == {reason}
    assert sum(drop["unsent"].get("influx", 0) for drop in drops) == count - len(left)
    with History(site.data) as history:
        first_hour = aggregate(history, ["field.power"], PAST, PAST + HOUR, HOUR).mean.item()
    assert first_hour == pytest.approx(whole.values[:60, 1].mean())


def test_a_backup_of_a_running_history_restores_to_a_working_one(site, tmp_path):
    site.heat_to(405)
    with site.start() as daemon:
        daemon.wait_for_alarm("overtemp", "unacknowledged")
        assert daemon.request("/api/v1/alarms/overtemp/ack", {"by": "Ana"})[0] == 200
        before = site.read("flow", "field.energy_total")
        assert daq("backup", "--data", site.data, tmp_path / "copy").status == 0
        site.wait_for_rows(2)
    site.data = tmp_path / "copy"
    assert daq("verify", "--data", site.data).status == 0
    np.testing.assert_array_equal(site.read(*before.tags).values[: len(before)], before.values)
    with site.start() as daemon:
        site.wait_for_rows(5)
        assert daemon.alarm_state("overtemp") == "acknowledged"
    assert [event.details["state"] for event in site.events("alarm", "overtemp")] == ["unacknowledged", "acknowledged"]
    assert_energy_is_the_sum_of_power(site.data)


@pytest.mark.parametrize("how", ["offline", "by the daemon"])
def test_a_recalculation_reaches_influxdb_with_its_values_and_qualities(site, influxdb, how):
    database = influxdb.new_database()
    site.add(f"outputs: {{influx: {{kind: influxdb, url: '{influxdb.url}', database: {database}}}}}")
    site.record(PAST, MINUTE, 3, t_out=[393, 440, 393])
    times = [PAST + minutes * MINUTE for minutes in (1, 2, 3)]
    corrected = site.text.replace("unit: degC,", "unit: degC, offset: -3, range: [0, 420],")

    def sent(tag):
        rows = influxdb.query(database, f"SELECT * FROM daq WHERE tagname = '{tag}' AND time <= {times[-1]}")
        return [(row["value"] if row["quality"] < 200 else None, row["quality"]) for row in rows]

    def recalculate():
        reasons = ["--by", "Ana", "--comment", "certificate 4711", "--allow-blanks"]
        outcome = daq("recalc", site.plant, "--data", site.data, *reasons)
        assert outcome.status == 0, outcome.err

    with site.start() as daemon:
        wait_until(lambda: sent("t_out") == [(393, 0), (440, 0), (393, 0)], "the first values")
        daemon.wait_for_value("t_out", 393)
        site.plant.write_text(corrected)
        if how == "by the daemon":
            daemon.reload()
            daemon.wait_for_value("t_out", 390)
            wait_until(lambda: site.events("daemon", "reloaded"), "the reload to be stored")
            recalculate()
            site.wait_for_rows(2)
    if how == "offline":
        recalculate()
        with site.start():
            site.wait_for_rows(2)
    assert sent("t_out") == [(390, 0), (None, 204), (390, 0)]
    assert [value for value, _ in sent("field.power")] == pytest.approx([POWER / 1.03, None, POWER / 1.03])
    assert set(influxdb.values(database, "t_out").values()) == {390}
    assert site.read("t_out", raw=True).values[:3, 0].tolist() == [393, 440, 393]
    (event,) = influxdb.query(database, "SELECT json FROM daq_events WHERE subject = 'recalculated'")
    assert "certificate 4711" in event["json"]
    assert_energy_is_the_sum_of_power(site.data)
