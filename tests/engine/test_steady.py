import numpy as np
import pytest
from pytest import approx

from daq.core.block import Block
from daq.core.quality import HELD
from daq.core.times import HOUR, MINUTE, SECOND
from tests.support.plants import NOON, engine_for, readings, run, run_any_way
from tests.support.systems import DESIGN, DESIGN_POWER, field_plant

SAMPLE = 10 * SECOND
HALF_HOUR = {"window": "30min"}


def tower(steady=None, **keys):
    """A tower's irradiance is the DNI itself, so a test can set it exactly."""
    return field_plant(kind="tower", steady=steady, **keys)


def rows(count, every=SAMPLE, start=NOON, quality=None, **values):
    return readings(times=start + every * np.arange(1, count + 1), every=every, quality=quality, **DESIGN | values)


def why(done, row=-1):
    return done.engine.infos["field.unsteady"].words(done["field.unsteady"][row])


@pytest.mark.parametrize("every", [SECOND, 7 * SECOND, SAMPLE, MINUTE, None])
@pytest.mark.parametrize("offset", [0, 3_141_592_653])
def test_a_quiet_plant_is_steady_after_one_window_at_any_spacing(every, offset):
    random = np.random.default_rng(1)
    steps = np.full(25 * MINUTE // every, every) if every else random.integers(SECOND // 5, 40 * SECOND, 100)
    noisy = {tag: value * (1 + 0.0005 * random.normal(size=len(steps))) for tag, value in DESIGN.items()}
    done = run_any_way(field_plant(), readings(times=NOON + offset + np.cumsum(steps), spans=steps, **noisy))
    elapsed = np.cumsum(steps)
    assert not done["field.steady"][elapsed < 15 * MINUTE].any()
    assert done["field.steady"][elapsed >= 15 * MINUTE + SAMPLE].all()
    assert why(done, 0) == ["settling"]


def test_the_guidelines_scatter_is_steady():
    random = np.random.default_rng(2)
    scatter = {"dni": 11.2, "flow": 3.5, "t_in": 1.1, "t_out": 1.2}
    noisy = {tag: DESIGN[tag] + s * random.normal(size=720) for tag, s in scatter.items()}
    assert run(tower(), rows(720, **noisy))["field.steady"][90:].mean() > 0.95


RAMP = np.linspace(0.95, 1.05, 180)
CLOUD = np.where((np.arange(180) >= 85) & (np.arange(180) < 95), 0.8, 1.0)


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"dni": 950 * RAMP}, "ani drift"),
        ({"dni": 950 * CLOUD}, "ani deviation"),
        ({"flow": 1200 * RAMP}, "flow drift"),
        ({"t_in": np.linspace(290, 294, 180)}, "inlet drift"),
    ],
)
def test_the_guards_stop_what_the_printed_variability_lets_through(values, reason):
    assert run(tower({"method": "variability", **HALF_HOUR}), rows(180, **values))["field.steady"][-1] == 1
    assert why(run_any_way(tower(HALF_HOUR), rows(180, **values))) == [reason]


def test_margins_are_the_share_of_the_limit_that_is_left():
    done = run(tower(HALF_HOUR), rows(180, dni=950 * RAMP))
    assert done["field.margin.ani_variability"][-1] == approx(1 - RAMP.std(ddof=1) / np.sqrt(180) / 0.005)
    assert done["field.margin.ani_drift"][-1] == approx(1 - 95 / 1790 / 0.0208)
    assert done.reasons("field.margin.ani_drift")[0] == "not-applicable"


def test_limits_can_be_changed_and_dropped():
    block = rows(180, dni=950 * RAMP)
    assert why(run(tower({**HALF_HOUR, "drift": {"ani": "off"}}), block)) == []
    assert why(run(tower({**HALF_HOUR, "drift": {"ani": "25%"}, "variability": {"dni": 1}}), block)) == [
        "dni variability"
    ]


def test_the_line_fit_passes_a_ramp_but_not_one_reading_off_the_line():
    dni = np.linspace(800, 1000, 90)
    assert run_any_way(tower("line-fit"), rows(90, MINUTE, dni=dni))["field.steady"].tolist() == [0] * 32 + [1] * 58
    dni[47] *= 1.018
    done = run_any_way(tower("line-fit"), rows(90, MINUTE, dni=dni))
    assert np.flatnonzero(done["field.steady"][32:] == 0).tolist() == list(range(47 - 32, 47 + 33 - 32))
    assert why(done, 60) == ["dni deviation"]


@pytest.mark.parametrize(
    ("tag", "value", "reason"), [("flow", 2, "no flow"), ("dni", 30, "no sun"), ("t_out", np.nan, "missing data")]
)
def test_one_row_ends_it_at_once_and_for_a_whole_window(tag, value, reason):
    column = np.full(2000, float(DESIGN[tag]))
    column[1003] = value
    done = run_any_way(tower(), rows(2000, SECOND, **{tag: column}))
    assert (why(done, 1002), why(done, 1003), why(done, 1004)) == ([], [reason], ["settling"])
    assert np.flatnonzero(done["field.steady"][1003:])[0] == 1909 - 1003
    assert set(done.levels("field.steady")) == {"good"}


@pytest.mark.parametrize("gap", [SECOND, HOUR])
def test_never_steady_over_a_gap(gap):
    after = rows(1000, SECOND, start=NOON + 1003 * SECOND + gap, flow=600)
    done = run_any_way(tower(), Block.join([rows(1003, SECOND), after]))
    assert (done["field.steady"][1002], done["field.steady"][1003:1902].any()) == (1, False)
    assert done["field.steady"][1912:].all()
    assert np.nanmin(done["field.margin.flow_deviation"]) == approx(1)


@pytest.mark.parametrize("dni", ["dni", None])
def test_night_is_never_steady(dni):
    assert why(run(tower(dni=dni), rows(100))) == []
    assert why(run(tower(dni=dni), rows(100, start=NOON + 12 * HOUR))) == ["no sun"]


def test_held_samples_do_not_count():
    flow = np.repeat(1200 + 30 * (-1) ** np.arange(15), 6)
    text = tower("variability", points={"flow": "unit: kg/s, stale: 1h"})
    assert why(run(text, rows(90, flow=flow))) == []
    assert why(run(text, rows(90, flow=flow, quality={"flow": (np.arange(90) % 6 > 0) * HELD}))) == ["flow variability"]
    assert why(run(text, rows(90, quality={"flow": (np.arange(90) > 2) * HELD}))) == ["too few samples"]


def test_a_seldom_read_count_of_heliostats_does_not_keep_it_unsteady():
    text = tower(points={"n": "unit: fraction, stale: 1h"}, tracking="n")
    assert why(run(text, rows(90, n=1, quality={"n": (np.arange(90) > 0) * HELD}))) == []


def test_hourly_rows_are_too_few():
    assert why(run(tower(), rows(3, HOUR))) == ["too few samples"]


def test_efficiency_over_steady_periods_leaves_out_the_rest():
    done = run_any_way(tower(), rows(300, flow=np.where(np.arange(300) < 100, np.linspace(100, 600, 300), 1200)))
    assert done["field.efficiency_steady"][-1] == approx(DESIGN_POWER / (950 * 425))
    assert done.levels("field.efficiency_steady")[-1] == "good"
    assert done["field.efficiency_today"][-1] < 0.8 * done["field.efficiency_steady"][-1]


def test_a_reload_keeps_the_window_of_a_system_but_not_for_a_new_one():
    parts = {"a": {"aperture": 5, "flow": "flow", "outlet": "t_out"}}
    first = run(field_plant(subfields=parts), rows(100))
    second = engine_for(field_plant(subfields=parts | {"b": parts["a"]}, steady={"drift": {"inlet": 3}}))
    second.restore(first.engine.save())
    results, _ = second.step(rows(90, start=NOON + 100 * SAMPLE))
    assert results.column("field.a.steady")[0].all()
    assert results.column("field.b.steady")[0].tolist() == [0] * 89 + [1]
