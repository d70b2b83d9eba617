import asyncio
import time
from itertools import pairwise

import numpy as np
import pytest

from daq.core.events import Action
from daq.core.times import DAY, HOUR, MINUTE, iso
from daq.engine.engine import Engine
from daq.history import History, HistoryWriter
from daq.history.integrity import verify
from daq.live import BACK_FILLED_EVENTS
from daq.runtime import backfill, requests
from daq.runtime.daemon import running
from daq.runtime.pieces import Piece
from daq.runtime.plants import read_plant
from tests.support.commands import daq
from tests.support.environment import free_port
from tests.support.past import (
    DAY_ROWS,
    START,
    STEP,
    column,
    daily_energy,
    energy_of,
    flow_at,
    imported,
    killed_at,
    write_log,
    write_plant,
)

ROWS = [*range(100), *range(130, 4 * DAY_ROWS + 1)]
"""With a real gap, after which the first row stands for no time."""
ENERGY = energy_of([row for row in ROWS if row not in (0, 130)])


@pytest.fixture
def plant(tmp_path):
    return write_plant(tmp_path / "plant.yaml")


@pytest.fixture
def data(tmp_path):
    return tmp_path / "h"


@pytest.fixture(scope="module")
def in_order(tmp_path_factory):
    folder = tmp_path_factory.mktemp("in-order")
    imported(write_plant(folder / "plant.yaml"), folder / "h", ROWS)
    assert column(folder / "h", "field.energy_total")[-1] == pytest.approx(ENERGY)
    return folder / "h"


class Database:
    """Follows a history from a cursor, as an output does."""

    def __init__(self):
        self.cursor, self.totals = 0, {}

    def follow(self, data):
        with History(data) as history:
            while changes := history.changes(self.cursor, 3000):
                self.cursor = changes.cursor
                if len(changes.rows):
                    times, totals = changes.rows.times.tolist(), changes.rows.column("field.energy_total")[0]
                    self.totals |= dict(zip(times, totals, strict=True))
        return [self.totals[at] for at in sorted(self.totals)]


def assert_same_history(found, expected):
    with History(found) as ours, History(expected) as theirs:
        tags = [tag for tag in theirs.tags() if "flow" not in tag or tag in ("flow", "field.flow")]
        rows, wanted = ours.read(tags), theirs.read(tags)
        for name in ("times", "spans", "quality", "values"):
            np.testing.assert_array_equal(getattr(rows, name), getattr(wanted, name), err_msg=name)
        hours = START + HOUR * np.arange(0, 97, 3)
        means = (history.aggregate_between(tags, hours).mean for history in (ours, theirs))
        np.testing.assert_allclose(*means, rtol=1e-12)
        alarms = [[(e.time, e.details["state"]) for e in h.events(kind="alarm", subject="hot")] for h in (ours, theirs)]
        assert alarms[0] == alarms[1]
        assert ours.first_time() == START
    assert verify(found) == []


@pytest.mark.parametrize("seed", range(5))
def test_any_order_of_imports_with_renames_and_kills_gives_one_import(seed, in_order, tmp_path, data):
    random, names, database = np.random.default_rng(seed), ["flow"], Database()
    cuts = [0, *np.sort(random.choice(np.arange(3, len(ROWS) - 3, 3), 3, replace=False)).tolist(), len(ROWS)]
    logs = [ROWS[max(start - int(random.choice([0, 0, 4])), 0) : stop] for start, stop in pairwise(cuts)]
    for index in random.permutation(len(logs)):
        if random.random() < 0.5:
            names.append(f"flow{len(names)}")
        plant = write_plant(tmp_path / "plant.yaml", names[-1], f"unit: kg/s, was: [{', '.join(names[:-1])}]")
        words = "replay", plant, write_log(tmp_path / "log.csv", logs[index]), "--data", data
        if killed_at(int(random.integers(30)), *words):
            database.follow(data)
            assert daq(*words).status == 0
        database.follow(data)
    imported(plant, data, [*ROWS[-3:]])
    assert_same_history(data, in_order)
    np.testing.assert_array_equal(column(data, names[-1]), flow_at(ROWS))
    np.testing.assert_array_equal(database.follow(data), column(in_order, "field.energy_total"))
    assert daily_energy(plant, data) == pytest.approx(daily_energy(in_order.parent / "plant.yaml", in_order))


def test_the_next_command_finishes_a_back_fill_that_was_killed(in_order, plant, data, tmp_path):
    imported(plant, data, ROWS[60:-5])
    assert killed_at(9, "replay", plant, write_log(tmp_path / "old.csv", ROWS[:60]), "--data", data)
    assert backfill.batches(data)
    for words in (["export"], ["report", "summary", plant]):
        outcome = daq(*words, "--data", data)
        assert "A back-fill is still under way" in outcome.out + outcome.err
    imported(plant, data, ROWS[-5:])
    assert_same_history(data, in_order)
    assert not (data / "incoming").exists()


def test_a_complete_log_fills_every_hole_and_goes_on(in_order, plant, data):
    holes = {7, 8, 20, *range(40, 70), 150}
    imported(plant, data, [row for row in ROWS[:-10] if row not in holes])
    outcome = imported(plant, data, ROWS, "--by", "Ana", "--comment", "the logger's card")
    assert (outcome["back_filled"], outcome["rows"], outcome["already_held"]) == (34, 44, len(ROWS) - 44)
    assert outcome["gaps"] == 1
    assert_same_history(data, in_order)
    with History(data) as history:
        (action,) = history.actions(kind="history.backfill")
    period = action.details["start"], action.details["end"]
    assert (action.by, action.comment, action.details["rows"]) == ("Ana", "the logger's card", 34)
    assert period == (START + 6 * STEP, START + 150 * STEP)


def test_a_conflict_anywhere_refuses_the_whole_log_unless_only_gaps_are_wanted(plant, data, tmp_path):
    imported(plant, data, range(50, 60))
    other = write_log(tmp_path / "other.csv", range(70), flow_factor=2)
    refused = daq("replay", plant, other, "--data", data)
    assert (refused.status, "it has 2 for flow, not 4" in refused.err, "--fill-gaps" in refused.err) == (2, True, True)
    assert (len(column(data, "flow")), backfill.batches(data)) == (10, [])
    outcome = daq("replay", plant, other, "--data", data, "--fill-gaps", "--json").json()
    assert (outcome["rows"], outcome["conflicting"]) == (60, 10)
    assert (column(data, "flow") / flow_at(range(70))).tolist() == [2] * 50 + [1] * 10 + [2] * 10


def test_a_second_logger_completes_the_rows_of_the_first(data, tmp_path):
    weather = "  weather: {driver: logfile, path: w.csv, points: {air: {column: air, unit: degC}}}\nsignals:"
    plant = write_plant(tmp_path / "plant.yaml", signals="  warmth: {formula: integral(air * flow) / 1h}")
    plant.write_text(plant.read_text().replace("signals:", weather))
    (tmp_path / "w.csv").write_text("time,air\n" + "".join(f"{iso(START + row * STEP)},20\n" for row in range(30)))
    assert daq("replay", plant, tmp_path / "w.csv", "--data", data).status == 0
    changed = tmp_path / "changed.yaml"
    changed.write_text(plant.read_text().replace("air * flow", "flow"))
    refused = daq("replay", changed, write_log(tmp_path / "log.csv", range(30)), "--data", data)
    assert (refused.status, "first apply this plant file with daq recalc" in refused.err) == (2, True)
    assert [imported(plant, data, range(30))["rows"] for _ in range(2)] == [30, 0]
    assert column(data, "warmth")[-1] == 20 * flow_at(range(1, 30)).sum() / 2


def test_rows_of_another_clock_between_those_held_are_refused(plant, data, tmp_path):
    imported(plant, data, range(10))
    log = write_log(tmp_path / "shifted.csv", range(5))
    log.write_text(log.read_text().replace(":00:00+", ":10:00+").replace(":30:00+", ":40:00+"))
    refused = daq("replay", plant, log, "--data", data)
    assert (refused.status, "no gap either" in refused.err) == (2, True)


def test_old_logs_keep_their_own_plant_file_and_later_rows_theirs(data, tmp_path):
    old = write_plant(tmp_path / "old.yaml")
    new = write_plant(tmp_path / "new.yaml", flow_keys="unit: kg/h", signals="  newer: {formula: integral(1) / 1h}")
    imported(new, data, range(20), flow_factor=3600)
    imported(new, data, range(100, 120), flow_factor=3600)
    imported(old, data, range(50, 100))
    imported(new, data, range(20, 50), flow_factor=3600)
    imported(new, data, range(120, 125), flow_factor=3600)
    assert column(data, "field.energy_total")[-1] == pytest.approx(energy_of(range(1, 125)))
    # The old file lacks this total, which goes on after its rows all the same.
    assert column(data, "newer")[-1] == (49 + 25) / 2
    with History(data) as history:
        assert len(history.revisions()) == 1


def test_another_history_is_merged_with_its_logbook(in_order, plant, data, tmp_path):
    imported(plant, other := tmp_path / "other", ROWS[:120])
    remark = Action(START + DAY, "log.remark", "", "Bob", "pump changed")
    with HistoryWriter(other) as writer:
        writer.append(actions=[remark, Action(START + DAY, "history.recalc", "history", "Bob")])
    imported(plant, data, ROWS[110:])
    for rows in (110, 0):
        assert daq("replay", plant, other, "--data", data, "--json").json()["back_filled"] == rows
    assert_same_history(data, in_order)
    with History(data) as history:
        assert [action.kind for action in history.actions()] == ["log.remark", "history.backfill"]


def test_a_merged_period_brings_the_readings_that_bear_on_it_whenever_they_were_entered(plant, data, tmp_path):
    imported(plant, other := tmp_path / "other", range(30))
    for row, value in ((2, 0.9), (12, 0.8), (25, 0.7)):
        assert daq("log", "reading", "clean", value, "--at", iso(START + row * STEP), "--data", other).status == 0
    for first, last in ((10, 19), (5, 9)):
        period = "--from", iso(START + first * STEP), "--to", iso(START + last * STEP)
        assert daq("replay", plant, other, "--data", data, *period).status == 0
    assert column(data, "clean").tolist() == [0.9] * 8 + [0.8] * 7
    with History(data) as history:
        assert len(history.actions(kind="reading.enter")) == 2


def test_a_merge_says_where_the_other_history_had_another_unit_or_site(plant, data, tmp_path):
    imported(write_plant(tmp_path / "hourly.yaml", flow_keys="unit: kg/h"), other := tmp_path / "other", range(5))
    assert "another scale or unit" in daq("replay", plant, other, "--data", data).err
    assert daq("replay", tmp_path / "hourly.yaml", other).err == ""
    plant.write_text(plant.read_text().replace("{name: ", "{name: Second "))
    assert "not of 'Second " in daq("replay", plant, other).err


def test_a_back_fill_says_where_its_neighbours_had_another_unit(plant, data, tmp_path):
    imported(plant, data, range(10, 20))
    hourly = write_plant(tmp_path / "hourly.yaml", flow_keys="unit: kg/h")
    outcome = daq("replay", hourly, write_log(tmp_path / "old.csv", range(10)), "--data", data)
    assert (outcome.status, "another scale or unit" in outcome.err) == (0, True)


def test_a_history_begun_after_damage_keeps_its_totals_and_takes_the_old_rows(in_order, plant, data):
    imported(plant, data, ROWS[:60])
    with HistoryWriter(data) as writer:
        state = writer.history.saved_states()[0].data
        old = writer.start_anew()
        writer.append(state=state)
    imported(plant, data, ROWS[59:][1:])
    before = column(data, "field.energy_total")
    imported(plant, data, ROWS[:10])
    np.testing.assert_array_equal(column(data, "field.energy_total")[10:], before)
    assert daq("replay", plant, old, "--data", data).status == 0
    assert column(data, "field.energy_total")[-1] == pytest.approx(ENERGY)


def test_rows_older_than_retention_reach_the_reports_and_spoil_no_total(data, tmp_path):
    plant = write_plant(tmp_path / "plant.yaml", top="history: {keep: 2d}")
    imported(plant, data, range(2 * DAY_ROWS, 8 * DAY_ROWS + 1))
    total = column(data, "field.energy_total")[-1]
    outcome = imported(plant, data, range(2 * DAY_ROWS + 5))
    assert (outcome["back_filled"], outcome["dropped"]) == (2 * DAY_ROWS, 5)
    assert daily_energy(plant, data)[-8] == pytest.approx(energy_of(range(1, DAY_ROWS + 1)))
    assert column(data, "field.energy_total")[-1] == total
    with History(data) as history:
        assert history.protected_periods() == []


async def scans(live, count):
    for _ in range(count):
        await live.next_scan()
    await live.recorder.drained()


@pytest.fixture
def served(tmp_path):
    write_log(tmp_path / "log.csv", range(3))
    return write_plant(tmp_path / "plant.yaml", top=f'scan: 100ms\nweb: {{listen: "127.0.0.1:{free_port()}"}}')


async def test_the_running_daemon_takes_a_back_fill_and_goes_on_from_its_totals(served, data, tmp_path, monkeypatch):
    # As in a large plant, storing a piece takes longer than a scan.
    store = Piece.store
    monkeypatch.setattr(Piece, "store", lambda piece, writer: (store(piece, writer), time.sleep(0.15)))
    log = write_log(tmp_path / "old.csv", ROWS)
    async with running(Engine(read_plant(served)), data) as daemon:
        live = daemon.scanner
        await scans(live, 3)
        cursor = live.history.position()
        outcome = await asyncio.to_thread(daq, "replay", served, log, "--data", data)
        assert f"{len(ROWS)} of them went before" in outcome.out, outcome.err
        await scans(live, 1)
        assert live.latest.column("field.energy_total")[0][0] == pytest.approx(ENERGY, rel=1e-3)
        assert live.history.backlog(cursor).age < HOUR
        # No recipient is told of the alarms of two years ago.
        raised = [at for at, event in live.history.events_after(cursor, "alarm")[0] if event.subject == "hot"]
        silent = live.history.stored(BACK_FILLED_EVENTS)
        assert raised
        assert all(any(first <= at <= last for first, last in silent) for at in raised)
        future = tmp_path / "future.csv"
        future.write_text(log.read_text().replace("2024-", "2094-"))
        refused = await asyncio.to_thread(daq, "replay", served, future, "--data", data)
        assert (refused.status, "later than the last" in refused.err) == (2, True)
        assert requests.waiting_requests(live.history) == []


async def test_after_a_short_run_the_next_log_is_taken_even_across_that_run(served, data, tmp_path):
    imported(served, data, range(50))
    async with running(Engine(read_plant(served)), data) as daemon:
        await scans(daemon.scanner, 4)
    assert imported(served, data, range(50, 100))["rows"] == 50
    assert column(data, "field.energy_total")[-1] == pytest.approx(energy_of(range(1, 100)))
    with History(data) as history:
        scanned = history.read([], START + 100 * STEP).times
    times = [int(scanned[1]) + minutes * MINUTE for minutes in range(-3, 4)]
    (tmp_path / "today.csv").write_text("time,flow,t_in,t_out,sun\n" + "".join(f"{iso(t)},1,60,75,0\n" for t in times))
    outcome = daq("replay", served, tmp_path / "today.csv", "--data", data, "--json")
    assert outcome.json()["rows"] == 7
    assert column(data, "field.energy_total")[-1] == pytest.approx(energy_of(range(1, 100)) + 6, abs=0.1)
    assert verify(data) == []
