import numpy as np
import pytest

from daq.analysis.integrals import integrals, paired_integrals
from daq.config.history import HistorySettings
from daq.core.times import DAY, HOUR, MINUTE, SECOND
from tests.support.histories import START, append, block, writer_of

TAGS = ["power", "sun"]


def three_days():
    """Rows of 10 s. In the second hour the sun is unknown for 25 minutes and 30 s, while the power is doubled."""
    power, sun = np.full(3 * 8640, 60.0), np.full(3 * 8640, 100.0)
    power[360:513], sun[360:513] = 120, np.nan
    return block({"power": power, "sun": sun}, step=10 * SECOND)


def test_edges_may_lie_anywhere(tmp_path):
    edges = START + np.array([95 * SECOND, 3 * HOUR + 30 * MINUTE, DAY + 5 * SECOND, 4 * DAY, 5 * DAY])
    with writer_of(tmp_path, TAGS) as writer:
        append(writer, three_days())
        writer.finish()
        found = integrals(writer.history, TAGS, edges)
    hours = np.array([3.5 - 95 / 3600, 20.5 + 5 / 3600, 48 - 5 / 3600, np.nan])
    np.testing.assert_allclose(found.integral[:, 0], 60 * hours + [25.5, 0, 0, 0])
    np.testing.assert_allclose(found.coverage[:, 0], [1, 1, hours[2] / (hours[2] + 24), 0])


@pytest.mark.parametrize(
    ("kept", "minutes_left_out"), [({}, 25.5), ({"keep": HOUR}, 26), ({"keep": HOUR, "keep_minutes": HOUR}, 60)]
)
def test_a_ratio_is_exact_over_whatever_the_history_still_holds(tmp_path, kept, minutes_left_out):
    with writer_of(tmp_path, TAGS, HistorySettings(**kept)) as writer:
        append(writer, three_days(), 360)
        writer.finish()
        assert (writer.history.first_time() > START + DAY) == bool(kept)
        day = np.array([START, START + DAY])
        both, each = paired_integrals(writer.history, TAGS, day), integrals(writer.history, TAGS, day)
    assert both.integral[0] == pytest.approx(np.array([60, 100]) * (24 - minutes_left_out / 60))
    assert each.integral[0] == pytest.approx([24 * 60 + 25.5, 100 * (24 - 25.5 / 60)])
