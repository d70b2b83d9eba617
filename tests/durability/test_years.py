"""The short form of `python -m tests.durability.years`, and proof that its checks can fail."""

import pytest

from daq.runtime import resume
from daq.runtime.clock import ScanClock
from tests.durability.years import accidents


def test_each_accident_twice_loses_nothing_and_hides_nothing(tmp_path):
    life, happened = accidents.live(tmp_path, seed=1, count=2 * len(accidents.ACCIDENTS))
    assert set(happened.values()) == {2}
    assert life.disk.forgotten
    assert len(life.reference.rows) > 100


def test_a_total_survives_a_recalculation_after_a_size_limit_has_dropped_even_the_roll_ups(tmp_path, monkeypatch):
    # Otherwise so small a history has a limit that cannot be met.
    monkeypatch.setattr("daq.history.retention._EMPTY_FILE", 0)
    monkeypatch.setattr("daq.history.upkeep._EVENTS_STOP_DROPPING", 1)

    async def drop_and_recalculate(life):
        await life.reload(scan=120)
        await life.scan(127)
        await accidents.size_limit(life)
        assert "hours" in [event.details["what"] for event in life.scanner.history.events(subject="dropped")]
        await accidents.recalculation(life)

    accidents.live(tmp_path, 1, 1, [drop_and_recalculate])


def test_a_disk_that_ignores_sync_is_found_out(tmp_path):
    def prepare(life):
        life.disk.honours_sync = False

    with pytest.raises(AssertionError, match="is lost"):
        accidents.live(tmp_path, 1, 10, [accidents.power_cut], prepare)


def test_a_restart_that_forgets_the_rows_since_the_last_state_is_found_out(tmp_path, monkeypatch):
    monkeypatch.setattr(resume, "_feed", lambda *_: None)
    with pytest.raises(AssertionError, match="the total's rise"):
        accidents.live(tmp_path, 1, 10, [accidents.kill])


def test_a_clock_that_is_always_believed_is_found_out(tmp_path, monkeypatch):
    monkeypatch.setattr(ScanClock, "_believes", lambda *_: True)
    with pytest.raises(AssertionError, match=r"no alarm|leapt"):
        accidents.live(tmp_path, 1, 3, [accidents.short_leap])
