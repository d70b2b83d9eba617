import pytest

from daq.core.times import DAY, HOUR, SECOND
from tests.support.commands import daq
from tests.support.plants import NOON, plant_text, readings
from tests.support.recordings import recorded

PLANT = plant_text("alarms: {hot: {when: t > 400, priority: high}, stuck: {when: v > 0}}", t="degC", v="")


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """`stuck` stands throughout. On the third day `hot` comes every other second, the last time in the last row."""
    calm = readings(every=HOUR, t=[300] * 49, v=1)
    burst = readings(start=NOON + 2 * DAY + SECOND, t=[300, 410] * 12, v=1)
    return recorded(tmp_path_factory.mktemp("alarms"), PLANT, calm, burst)


def test_the_figures_need_no_plant_file(made):
    found = daq("report", "alarms", "--data", made.data, "--json").json()
    assert found == made.report("alarms", "--json").json()
    assert [(o["alarm"], o["annunciations"]) for o in found["most_frequent"]] == [("hot", 12), ("stuck", 1)]
    assert [chatter["alarm"] for chatter in found["chattering"]] == ["hot"]
    assert len(found["floods"]) == 1


def test_an_alarm_from_before_the_period_is_stale_in_it(made):
    found = made.report("alarms", "--from", "2024-06-23", "--json").json()
    assert [(spell["alarm"], spell["start"]) for spell in found["stale"]] == [("stuck", "2024-06-21T14:00:00+02:00")]
    assert found["annunciations"] == 12


def test_targets_are_judged_and_missing_time_is_no_quiet_time(made):
    text = made.report("alarms", "--month", "2024-06").out
    assert next(line for line in text.splitlines() if line.startswith("Chattering alarms")).endswith("MISSED")
    assert next(line for line in text.splitlines() if line.startswith("Average rate")).endswith("not judged")
    assert "Only 6.8 % of the period was recorded" in text
    # 13 annunciations and one interval in flood, in 49 recorded hours and 24 seconds.
    found, intervals = made.report("alarms", "--month", "2024-06", "--json").json(), 49 * 6 + 24 / 600
    assert (found["per_10min"], found["flood_share"]) == pytest.approx((13 / intervals, 1 / intervals))
    outcome = made.report("alarms", "--month", "2024-05")
    assert outcome.status == 2
    assert "nothing was recorded" in outcome.err
