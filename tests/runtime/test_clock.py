from itertools import pairwise

import pytest

from daq.core.times import DAY, HOUR, MILLISECOND, SECOND, parse_time
from daq.runtime.clock import ScanClock

WALL = parse_time("2026-06-01T12:00:00.3Z")
BOOT = 777 * SECOND


def ticks(count, *, wall=WALL, last_time=None, steps=None, delays=None, was_live=False):
    """Each row closes 3 ms late. `steps` moves the system clock, and `delays` stalls the process, before that row."""
    clock, offset, found = ScanClock(SECOND, BOOT, wall, last_time, was_live), wall - BOOT, []
    for row in range(count):
        offset += (steps or {}).get(row, 0)
        now = clock.deadline + (delays or {}).get(row, 3 * MILLISECOND)
        action = clock.action_time(now)
        found.append((clock.deadline, clock.tick(now, now + offset)))
        assert action < found[-1][1].time <= clock.action_time(now)
    return [deadline for deadline, _ in found], [tick for _, tick in found]


def test_the_scan_does_not_drift():
    _, found = ticks(20_000)
    assert [tick.time for tick in found] == list(range(WALL + 700 * MILLISECOND, WALL + 20_000 * SECOND, SECOND))
    assert {(tick.span, tick.missed, tick.step, tick.doubtful) for tick in found} == {(SECOND, 0, 0, False)}


def test_a_stall_skips_scans_and_leaves_a_gap_instead_of_a_burst():
    _, found = ticks(4, delays={1: 10_500 * MILLISECOND})
    assert [(tick.time - found[0].time) // SECOND for tick in found] == [0, 1, 12, 13]
    assert [(tick.missed, tick.span) for tick in found] == [(0, SECOND), (10, SECOND), (0, SECOND), (0, SECOND)]


def test_a_step_back_overwrites_nothing_and_stalls_nothing():
    deadlines, found = ticks(60, steps={5: -30 * SECOND})
    assert {later - earlier for earlier, later in pairwise(deadlines)} == {SECOND}
    assert all(earlier.time < later.time for earlier, later in pairwise(found))
    assert sum(tick.span for tick in found) == 60 * SECOND
    assert [tick.step for tick in found if tick.step] == [-30 * SECOND]
    assert (found[6].doubtful, found[-1].doubtful) == (True, False)
    assert found[-1].time == found[0].time + 29 * SECOND


def test_a_boot_in_1970_is_doubtful_until_the_clock_is_set():
    deadlines, found = ticks(6, wall=HOUR, last_time=WALL - HOUR, steps={2: WALL - HOUR})
    assert [tick.doubtful for tick in found] == [True, True, True, False, False, False]
    assert found[0].time > WALL - HOUR
    assert max(later - earlier for earlier, later in pairwise(deadlines)) <= 1.5 * SECOND
    assert max(tick.span for tick in found) <= 1.5 * SECOND


NINE_YEARS = 9 * 365 * DAY


def true_times(count):
    return [WALL + 700 * MILLISECOND + row * SECOND for row in range(count)]


@pytest.mark.parametrize("leap", [NINE_YEARS, 3 * HOUR, -40 * DAY, HOUR - WALL])
def test_a_leap_that_does_not_last_moves_no_stamp_and_is_in_doubt_throughout(leap):
    _, found = ticks(40, steps={5: leap, 25: -leap})
    assert [tick.time for tick in found] == true_times(40)
    assert [row for row, tick in enumerate(found) if tick.doubtful] == list(range(5, 25))


def test_a_leap_that_lasts_is_believed():
    _, found = ticks(1000, steps={5: 40 * DAY})
    assert [tick.time - true for tick, true in zip(found, true_times(1000), strict=True)] == [0] * 906 + [40 * DAY] * 94
    assert [row for row, tick in enumerate(found) if tick.doubtful] == list(range(5, 906))


@pytest.mark.parametrize("was_live", [True, False])
def test_a_boot_years_after_the_last_scan_is_in_doubt_but_not_one_years_after_a_replayed_log(was_live):
    _, found = ticks(6, wall=WALL + NINE_YEARS, last_time=WALL - HOUR, was_live=was_live)
    assert {(tick.doubtful, tick.time < WALL) for tick in found} == {(was_live, was_live)}


def test_a_change_of_scan_takes_effect_at_once_and_rows_cover_the_time_once():
    clock, found = ScanClock(SECOND, BOOT, WALL, None), []
    for scan, wait in ((SECOND, 0), (600 * SECOND, 0), (SECOND, 200 * SECOND), (SECOND, 0)):
        changed = (found[-1].time - WALL + BOOT if found else BOOT) + wait
        clock.change_scan(scan, changed)
        assert clock.deadline - changed <= 1.5 * SECOND
        found.append(clock.tick(clock.deadline, (now := clock.deadline - BOOT + WALL)))
        assert found[-1].time == now
    assert [later.time - earlier.time for earlier, later in pairwise(found)] == [tick.span for tick in found[1:]]


def test_the_first_row_after_a_restart_does_not_reach_over_the_last_one():
    clock = ScanClock(600 * SECOND, BOOT, WALL + 500 * SECOND, last := WALL + 490 * SECOND)
    tick = clock.tick(clock.deadline, clock.next_row_time)
    assert tick.time - tick.span == last
