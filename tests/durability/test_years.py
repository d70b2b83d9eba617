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
