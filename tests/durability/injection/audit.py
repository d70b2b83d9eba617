"""What must hold after the faults. Each check compares the history with something from outside it."""

import json
from collections import Counter, defaultdict

import numpy as np

from daq.core.quality import is_usable
from daq.core.times import HOUR, parse_time
from daq.history import History, HistoryError
from daq.outputs.influx.lines import quality_number
from tests.durability.injection.surroundings import readings
from tests.support.commands import daq
from tests.support.histories import aggregate


class Witness:
    """Another process that reads the history between and during the daemon's lives, and remembers what it saw."""

    def __init__(self, data):
        self._data, self._cursor = data, 0
        self.rows, self.entries = [], []

    def look(self):
        # It holds nothing open, so that SQLite has to recover its log after each kill.
        try:
            with History(self._data) as history:
                more = True
                while more:
                    changes = history.changes(self._cursor)
                    self.rows += [changes.rows] if len(changes.rows) else []
                    self.entries += [*changes.events, *changes.actions]
                    self._cursor, more = changes.cursor, changes.more
        except HistoryError:
            if self._cursor:
                raise


def _text(entry):
    return json.dumps(entry.as_json(), sort_keys=True)


def check_history(data, rows, entries, witness, committed, remarks):
    outcome = daq("verify", "--data", data)
    assert outcome.status == 0, outcome.out
    assert (np.diff(rows.times) > 0).all(), "a row is there twice"
    assert np.isin(committed, rows.times).all(), "a row is missing whose commit had returned"
    np.testing.assert_array_equal(np.concatenate([seen.times for seen in witness.rows]), rows.times)
    for part in ("values", "quality"):
        seen = np.concatenate([getattr(seen.select(rows.tags), part) for seen in witness.rows])
        np.testing.assert_array_equal(seen, getattr(rows, part))
    stored = Counter(map(_text, entries))
    assert stored == Counter(map(_text, witness.entries))
    assert max(stored.values()) == 1, "an event is there twice"
    comments = Counter(getattr(entry, "comment", "") for entry in entries)
    assert [remark for remark in remarks if comments[remark] != 1] == []


def check_readings(rows):
    count, quality = rows.column("count")
    read = is_usable(quality)
    assert read.mean() > 0.9, "the instrument was hardly read"
    assert (np.diff(count[read]) >= 0).all()
    expected = {tag: values.astype(np.float64) for tag, values in readings(count[read]).items()}
    for tag, values in expected.items():
        np.testing.assert_array_equal(rows.column(tag)[0][read], values, tag)
    power = expected["flow"] * 2.48 * (expected["t_out"] - 290)
    np.testing.assert_allclose(rows.column("field.power")[0][read], power, rtol=1e-6)


def check_totals(history, rows):
    energy = np.cumsum(np.nan_to_num(rows.column("field.power")[0]) * rows.spans) / HOUR
    np.testing.assert_allclose(np.nan_to_num(rows.column("field.energy_total")[0]), energy, rtol=1e-6)
    hours = aggregate(history, ["field.power"], None, None, HOUR)
    np.testing.assert_allclose(np.nansum(hours.mean * hours.coverage), energy[-1], rtol=1e-9)


def onsets(rows):
    """When the alarm must have been raised, by the stored temperatures."""
    times, active = [], False
    for time, temperature in zip(rows.times.tolist(), rows.column("t_out")[0], strict=True):
        if temperature > 400 and not active:
            times.append(time)
        active = temperature > 400 or (active and not temperature < 395)
    return times


def check_alarms(history, rows, messages, until):
    events = history.events(kind="alarm", subject="overtemp")
    assert [event.time for event in events if event.details["state"] == "unacknowledged"] == onsets(rows)
    announced = [event.time for event in events if event.details.get("annunciation")]
    assert len(set(announced)) == len(announced)
    assert set(announced) <= set(onsets(rows))
    told = defaultdict(set)
    for message in messages:
        for notice in message["notices"]:
            if notice["reason"] == "alarm":
                told[parse_time(notice["raised"])].add(message["id"])
    assert set(told) <= set(announced), "an alarm was notified that is not in the journal"
    assert set(told) >= {time for time in announced if time <= until}, "an alarm was never notified"
    # A message whose answer a kill cut off is sent again, and a receiver knows it by its id.
    assert all(len(ids) == 1 for ids in told.values()), "an alarm was notified twice"
    return len(announced)


def check_database(influx, database, rows, entries, until):
    """What came after `until`, in the last life, may still have been waiting when that was stopped."""
    rows, entries = rows.rows(0, int((rows.times <= until).sum())), [entry for entry in entries if entry.time <= until]
    numbers = np.array([quality_number(code) for code in range(256)])
    for tag in rows.tags:
        values, quality = rows.column(tag)
        sent = influx.query(database, f"SELECT value, quality FROM daq WHERE tagname = '{tag}' AND time <= {until}")
        assert [row["time"] for row in sent] == rows.times.tolist(), f"InfluxDB has other rows of {tag}"
        np.testing.assert_array_equal([row["quality"] for row in sent], numbers[quality], tag)
        np.testing.assert_array_equal(np.array([row["value"] for row in sent], np.float64), values, tag)
    sent = [json.loads(row["json"]) for row in influx.query(database, "SELECT json FROM daq_events")]
    sent = [entry for entry in sent if parse_time(entry["time"]) <= until]
    assert Counter(json.dumps(entry, sort_keys=True) for entry in sent) == Counter(map(_text, entries))
