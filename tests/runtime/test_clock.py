from itertools import pairwise

from daq.core.times import HOUR, MILLISECOND, SECOND, parse_time
from daq.runtime.clock import ScanClock

WALL = parse_time("2026-06-01T12:00:00.3Z")
BOOT = 777 * SECOND


def ticks(count, *, wall=WALL, last_time=None, steps=None, delays=None):
    """Each row closes 3 ms late. `steps` moves the system clock, and `delays` stalls the process, before that row."""
    clock, offset, found = ScanClock(SECOND, BOOT, wall, last_time), wall - BOOT, []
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
