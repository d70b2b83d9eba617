import math

from structlog.testing import capture_logs

from daq.core.driver import Readings
from daq.core.link import LinkHealth
from daq.core.quality import is_held


def test_backs_off_after_three_misses_doubling_to_thirty_seconds_and_logs_once():
    health, pauses = LinkHealth("bus", 0), []
    with capture_logs() as logs:
        for _ in range(10):
            health.missed(0, "no reply")
            pauses.append(next(second for second in range(99) if health.due(second)))
    assert pauses == [0, 0, 1, 2, 4, 8, 16, 30, 30, 30]
    assert len(logs) == 1
    health.replied(0.01)
    assert health.due(0)


def test_a_reading_that_is_not_renewed_is_marked_held():
    readings = Readings(2)
    readings.put(slice(0, 2), 5.0)
    assert not is_held(readings.take()[1]).any()
    readings.put(1, 6.0)
    values, quality = readings.take()
    assert (values.tolist(), is_held(quality).tolist()) == ([5, 6], [True, False])


def test_the_response_time_is_unknown_at_first_and_then_given_to_a_tenth_of_a_millisecond():
    health, readings, shown = LinkHealth("bus", 0), Readings(5), []
    health.publish(readings)
    assert math.isnan(readings.values[2])
    for seconds in (0.00004, 0.00026, 0.01234, 2.99996):
        health.replied(seconds)
        health.publish(readings)
        shown.append(readings.values[2])
    assert shown == [0, 0.0003, 0.0123, 3]
