"""Read-back from a real InfluxDB 1.6 and VictoriaMetrics."""

import json
import re
import time
from dataclasses import replace

import numpy as np
import pytest

from daq.core.events import Event
from daq.core.quality import Reason, bad, uncertain
from daq.core.times import DAY, SECOND
from tests.support.environment import ROOT, until
from tests.support.influx import InfluxDB, _direct
from tests.support.outputs import HandScannedPlant, without_pauses
from tests.support.plants import NOON, plant_text

SIGNALS = "signals:\n  field.power: {formula: p * 1}\nalarms:\n  hot: {when: t > 400, priority: high}\n"


def plant(folder, url, keys, site="Test", **options):
    text = plant_text(f"{SIGNALS}outputs:\n  db: {{kind: influxdb, url: '{url}', {keys}}}", t="degC", p="")
    return HandScannedPlant(folder, text.replace("name: Test", f"name: '{site}'"), **options)


def documented(language):
    page = (ROOT / "docs/installer/influxdb.md").read_text()
    (block,) = re.findall(f"```{language}\n(.*?)```", page, re.DOTALL)
    return [" ".join(line for line in query.splitlines() if line[0] not in "-#") for query in block.split("\n\n")]


def spoil(live, rows):
    """A recalculation that finds the last row's power unusable, and doubles the one before."""
    rows = rows.rows(-2, None)
    values, quality = rows.column("field.power")
    values[:], quality[1] = [values[0] * 2, np.nan], bad(Reason.OUT_OF_RANGE)
    live.writer.replace_results(rows)


@pytest.mark.parametrize("compress", ["true", "false"])
async def test_every_digit_reads_back_and_bad_is_never_a_number(tmp_path, influxdb, compress):
    database = influxdb.new_database()
    numbers = [391.5, 0.1 + 0.2, -1e-7, 1e20, 0.0, 3, 5e-324, 1.7976931348623157e308]
    with plant(tmp_path, influxdb.url, f"database: {database}, compress: {compress}", "Solúcar, A=1") as live:
        async with live.output("db") as output:
            live.scan(p=[*numbers, None], t=20)
            live.scan(p=7, t=20, quality={"p": uncertain(Reason.DEVICE_FAULT)})
        assert (output.online, output.refused, output.backlog) == (True, 0, 0)
        assert live.cursors.get("db") == live.history.position()
    rows = influxdb.query(database, "SELECT * FROM daq WHERE tagname = 'p'")
    assert [(row["value"], row["quality"]) for row in rows] == [*((n, 0) for n in numbers), (None, 201), (7, 103)]
    assert [row["time"] for row in rows] == [NOON + n * SECOND for n in range(1, 11)]
    assert {row["site"] for row in rows} == {"Solúcar, A=1"}
    types = influxdb.query(database, "SHOW FIELD KEYS FROM daq")
    assert {row["fieldKey"]: row["fieldType"] for row in types} == {"value": "float", "quality": "integer"}


async def two_sites(tmp_path, url, keys):
    """The power is 100, 220 (corrected) and bad (corrected) at Field A, and 5, 6 and 7 at Field B."""
    start = (time.time_ns() // (600 * SECOND) - 1) * 600 * SECOND
    for site, power in {"Field A": [100, 110, 120], "Field B": [5, 6, 7]}.items():
        with plant(tmp_path / site, url, keys, site, start=start) as live:
            async with live.output("db"):
                rows = live.scan(p=power, t=[390, 401, 402])
            if site == "Field A":
                spoil(live, rows)
                async with live.output("db"):
                    pass
    return start


async def test_the_documented_influxql_after_a_correction(tmp_path, influxdb):
    database = influxdb.new_database()
    await two_sites(tmp_path, influxdb.url, f"database: {database}")
    one, means, total, unusable, alarms = (influxdb.query(database, query) for query in documented("sql"))
    assert [row["value"] for row in one] == [100, 220]
    assert {row["site"]: row["mean"] for row in means} == {"Field A": 160, "Field B": 6}
    assert [(row["power"], row["sites"]) for row in total] == [(166, 2)]
    assert ("Field A", "field.power", 204) in [(row["site"], row["tagname"], row["quality"]) for row in unusable]
    assert [row["text"].split(", ")[:2] for row in alarms] == [["hot", "unacknowledged"]] * 2


async def test_the_documented_metricsql(tmp_path, victoria_metrics):
    start = await two_sites(tmp_path, victoria_metrics.url, "bucket: daq, token: any")
    one, total, sites, alarms = documented("promql")

    def at(query, second):
        return [value for _, value in victoria_metrics.query(query, start + second * SECOND)]

    await until(lambda: at('count_over_time(daq_quality{tagname="field.power",site="Field B"}[1h])', 3) == [3])
    await until(lambda: at('count_over_time(daq_quality{tagname="field.power",site="Field A"}[1h])', 3) == [5])
    assert (at(one, 1), at(total, 1), at(sites, 1)) == ([100], [105], [2])
    assert (at(one, 3), at(total, 3), at(sites, 3)) == ([], [7], [1])
    await until(lambda: at(alarms, 3) == [2])


async def test_any_text_in_events_stays_text(tmp_path, influxdb):
    database = influxdb.new_database()
    texts = ["ends in \\", "two\nlines v=1 1", 'a "quote", = and \\"', "\x00\u2028é", " ", "#"]
    with plant(tmp_path, influxdb.url, f"database: {database}") as live:
        async with live.output("db") as output:
            live.commit(events=[Event(NOON + 1000 * n, "text", s, {"text": s}) for n, s in enumerate(texts)])
            live.time += SECOND
            live.commit(events=[Event(live.time, "link", "bus", {"n": n}) for n in range(2)])
            live.time += SECOND
            live.act("note.add", "field", comment="é" * 100_000)
    rows = influxdb.query(database, "SELECT * FROM daq_events")
    assert [json.loads(row["json"])["text"] for row in rows[:6]] == texts
    assert [json.loads(row["json"])["n"] for row in rows[6:8]] == [0, 1]
    assert (rows[8]["kind"], rows[8]["state"], output.refused) == ("action", "note.add", 0)
    assert [row["name"] for row in influxdb.query(database, "SHOW MEASUREMENTS")] == ["daq_events"]


async def test_a_type_conflict_is_counted_and_the_rest_flows(tmp_path, influxdb):
    database = influxdb.new_database()
    _direct.open(f"{influxdb.url}/write?db={database}", b"daq_events count=1.5 %d" % NOON).close()
    with plant(tmp_path, influxdb.url, f"database: {database}") as live:
        async with live.output("db") as output:
            live.scan(t=[399, 401, 402], p=1)
    assert list(influxdb.values(database, "t").values()) == [399, 401, 402]
    assert (output.online, output.refused) == (True, 1)
    assert "field type conflict" in (live.folder / "refused-db.txt").read_text()


async def test_rows_beyond_the_retention_hold_nothing_up(tmp_path, influxdb):
    database = influxdb.new_database("WITH DURATION 1d")
    with plant(tmp_path, influxdb.url, f"database: {database}, tags: t", start=time.time_ns() - 30 * DAY) as live:
        live.scan(t=[1, 2, 3], p=1)
        live.time += 30 * DAY
        live.scan(t=4, p=1)
        async with live.output("db") as output:
            pass
    assert (list(influxdb.values(database, "t").values()), output.refused) == ([4], 3)


async def test_a_server_that_starts_late_and_lacks_the_database(tmp_path):
    server = InfluxDB(tmp_path)
    with plant(tmp_path, server.url, "database: late") as live:
        async with live.output("db", prepare=without_pauses([])) as output:
            live.scan(t=[1, 2], p=1)
            await until(lambda: output.trouble == "Connection refused")
            live.scan(t=3, p=1)
            with server.running():
                await until(lambda: "no such bucket or database" in output.trouble)
                server.query("late", "CREATE DATABASE late")
                await until(lambda: output.online and not output.backlog)
                assert server.values("late", "t") == {NOON + n * SECOND: n for n in (1, 2, 3)}


async def test_a_backlog_goes_out_as_its_own_plant_described_it(tmp_path, influxdb):
    database = influxdb.new_database()
    with plant(tmp_path, influxdb.url, f"database: {database}") as live:
        for is_text, value in ((False, 1), (True, 1345308750), (False, 3)):
            infos = [replace(info, text=is_text and info.name == "t") for info in live.engine.infos.values()]
            live.writer.record_revision(text="", site="Test", zone=live.history.zone(), tags=infos)
            live.scan(t=[value], p=[7])
        async with live.output("db"):
            pass
    assert influxdb.values(database, "t") == {NOON + SECOND: 1, NOON + 3 * SECOND: 3}
    assert list(influxdb.values(database, "p").values()) == [7, 7, 7]


async def test_values_carry_their_source_times(tmp_path, influxdb):
    database, first = influxdb.new_database(), NOON / 1e9 - 0.75
    with plant(tmp_path, influxdb.url, f"database: {database}, tags: t") as live:
        infos = [replace(info, stamp_tag="p") if info.name == "t" else info for info in live.engine.infos.values()]
        live.writer.record_revision(text="", site="Test", zone=live.history.zone(), tags=infos)
        async with live.output("db"):
            rows = live.scan(t=[1, 1, None, 2, 3], p=[first, first, first, first + 4.001, None])
        quality = {row["time"] - NOON: row["quality"] for row in influxdb.query(database, "SELECT quality FROM daq")}
        assert quality == {-750_000_000: 0, 3 * SECOND: 201, 3_251_000_000: 0, 5 * SECOND: 0}
        rows = rows.rows(3, 4)
        rows.column("t")[0][:], rows.column("t")[1][:] = np.nan, bad(Reason.OUT_OF_RANGE)
        live.writer.replace_results(rows)
        async with live.output("db"):
            pass
    assert list(influxdb.values(database, "t").values()) == [1, 3]
