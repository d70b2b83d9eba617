"""`daq test`."""

import textwrap
from pathlib import Path

import pytest

from tests.support.commands import daq
from tests.support.plants import plant_text

EXAMPLE = Path(__file__).parents[2] / "docs/examples/alarm-rules.yaml"
PLANT = plant_text(
    """
    signals: {twice: {formula: 2 * t}}
    alarms:
      hot: {when: t > 400, for: 5s}
      edge: {when: f > 400 or f < 400}
    stow: {s: {wind: {of: wind}}}
    """,
    t="degC",
    f="unit: degF, scale: 0.1",
    wind="m/s",
    rtd="convert: pt100",
)


@pytest.fixture
def check(tmp_path):
    (tmp_path / "plant.yaml").write_text(PLANT)

    def check(case, head="plant: plant.yaml"):
        path = tmp_path / "rules.yaml"
        path.write_text(f"{head}\ntests:\n  mine:\n" + textwrap.indent(textwrap.dedent(case).strip(), "    "))
        return daq("test", path)

    return check


def test_the_example_passes():
    outcome = daq("test", EXAMPLE)
    assert (outcome.status, outcome.out.splitlines()[-1]) == (0, "4 passed, 0 failed")


def test_steps_ramps_bad_data_units_and_actions(check):
    outcome = check("""
    readings:
      t: {0s: 390, 20s: ramp to 410, 30s: bad}
      f: 400
      rtd: raw 100
      wind: 25
    actions:
      - {at: 17s, do: alarm.shelve, target: hot, for: 3s}
      - {at: 40s, do: sensor.substitute, target: t, value: 1, for: 1h}
    expect:
      - {at: 0s, until: 15s, alarms: {hot: normal, edge: normal}, tags: {rtd: 0 +- 0.01, t: ">= 390"}}
      - {at: 5500ms, tags: {t: 395, twice: 800 ± 2%, stow.s.causes: high_wind, stow.s.demand: true}}
      - {at: 17s, until: 19s, alarms: {hot: shelved}}
      - {at: 20s, until: 1min, alarms: {hot: unacknowledged}}
      - {at: 30s, until: 40s, tags: {twice: bad}}
      - {at: 41s, tags: {twice: uncertain}}
    """)
    assert (outcome.status, outcome.err) == (0, ""), outcome.out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (
            "expect: [{at: 4s, alarms: {hot: unacknowledged}}]",
            "at 4s, hot should be unacknowledged, but is normal (it never",
        ),
        ("expect: [{at: 0s, until: 9s, alarms: {'*': normal}}]", "at 5s, hot should be normal, but is unacknowledged"),
        ("expect: [{at: 6s, alarms: {hot: latched}}]", "(it became unacknowledged at 5s)"),
        ("expect: [{at: 2s, tags: {t: 409 +- 0.5}}]", "at 2s, t should be 409 +- 0.5, but is 410 degC"),
        ("expect: [{at: 2s, until: 1min, tags: {t: '> 0'}}]", "at 10s, t should be > 0, but is bad (no-reply)"),
        ("expect: [{at: 2s, tags: {stow.s.state: night}}]", "but is tracking"),
        (
            "actions: [{at: 1s, do: alarm.ack, target: hot}]\nexpect: [{at: 0s, tags: {t: 410}}]",
            "was refused: 'hot' is",
        ),
        (
            "actions: [{at: 6s, do: alarm.ack, target: hot, refused: yes}]\nexpect: [{at: 0s, tags: {t: 410}}]",
            "accepted",
        ),
    ],
)
def test_a_failure_says_what_was_found(check, line, message):
    outcome = check("readings: {t: {0s: 410, 10s: bad}, wind: 1}\n" + line)
    first, failure, last = outcome.out.splitlines()
    assert (outcome.status, first[:10], last) == (1, "FAIL  mine", "0 passed, 1 failed")
    assert "rules.yaml:5: " in failure
    assert message in failure


EXPECT = "\nexpect: [{at: 1s, tags: {t: bad}}]"


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("readings: {tt: 1}" + EXPECT, "the plant has no point 'tt'"),
        ("readings: {twice: 1}" + EXPECT, "'twice' is computed"),
        ("readings: {rtd: 20}" + EXPECT, "as 'raw 12.5'"),
        ("readings: {t: [1, 2]}" + EXPECT, "readings by time"),
        ("readings: {t: hot}" + EXPECT, "expected a number"),
        ("readings: {t: {5s: 1, 2s: 1}}" + EXPECT, "the times must rise"),
        ("readings: {t: {5: 1}}" + EXPECT, "not a duration"),
        ("readings: {t: {5s: ramp to 1}}" + EXPECT, "a ramp runs from the reading before it"),
        ("start: noon" + EXPECT, "is not a time"),
        ("actions: [{at: 1s, do: alarm.ack, target: hott}]" + EXPECT, "did you mean 'hot'"),
        ("expect: [{at: 1s, alarms: {hott: normal}}]", "no alarm 'hott'; did you mean 'hot'"),
        ("expect: [{at: 1s, alarms: {hot: unacknowleged}}]", "did you mean 'unacknowledged'"),
        ("expect: [{at: 1s, alarms: {hot: normal}}]", "this cannot fail: the test gives no reading for 't'"),
        ("expect: [{at: 1s, tags: {stow.s.state: asleep}}]", "its values are tracking, night"),
        ("expect: [{at: 1s}]", "expect something"),
        ("expect: [{at: 1s, until: 0s, tags: {t: 1}}]", "'until' must not be before"),
    ],
)
def test_a_mistake_has_its_line(check, case, message):
    outcome = check(case)
    assert (outcome.status, outcome.out) == (2, "")
    (line,) = outcome.err.splitlines()
    assert "rules.yaml:4: " in line
    assert message in line


def test_limits_and_missing_files(check, tmp_path):
    assert "at most 1,000,000 scans" in check("expect: [{at: 100d, tags: {t: 1}}]").err
    assert "rules.yaml:1: plant: there is no file" in check(EXPECT, "plant: other.yaml").err
    assert "reads version 1" in check(EXPECT, "version: 2\nplant: plant.yaml").err
    assert daq("test", tmp_path / "none.yaml").status == 2
    (tmp_path / "plant.yaml").write_text(PLANT.replace("t > 400", "tt > 400"))
    assert "unknown tag 'tt'" in check(EXPECT).err
