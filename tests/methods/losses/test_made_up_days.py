"""A tower of 1000 m2 under 1000 W/m2 from 08:00 to 18:00 UTC: 10,000 kWh of sunlight a day."""

import numpy as np
import pytest

from daq.core.events import Action
from daq.core.times import HOUR, MINUTE, iso, parse_time
from daq.engine.engine import Engine
from daq.history import HistoryWriter
from daq.runtime.plants import load_plant
from daq.runtime.replay import replay
from tests.support.commands import daq
from tests.support.losses import losses
from tests.support.plants import mistakes_in, plant_text, readings

MIDNIGHT = parse_time("2024-06-21T00:00:00Z")
TIMES = MIDNIGHT + 5 * MINUTE * np.arange(1, 265)
PREDICTED = {"tracking": 0.98, "cleanliness": 0.95, "field": 0.62, "receiver": 0.88, "storage": 0.98, "cycle": 0.34}
ACTUAL = {"tracking": 0.90, "cleanliness": 0.93, "field": 0.58, "receiver": 0.88, "storage": 0.97, "cycle": 0.31}
METERS = {name: name for name in ("power", "gross", "cleanliness", "receiver_input", "cycle_input")}
UNITS = {"dni": "W/m2", "tracking": "fraction", "cleanliness": "fraction", "trip": ""}
UNITS |= dict.fromkeys(("receiver_input", "power", "cycle_input", "gross"), "kW")


def at(hour):
    return MIDNIGHT + round(hour * HOUR)


def between(first, last):
    return (at(first) < TIMES) & (at(last) >= TIMES)


def chain(factors, running=True):
    sun = 1000.0 * between(8, 18)
    stages = sun * running * np.cumprod(list(factors.values()))[2:, None]
    shares = {name: np.full(len(TIMES), factors[name]) for name in ("tracking", "cleanliness")}
    return {"dni": sun, **shares} | dict(zip(("receiver_input", "power", "cycle_input", "gross"), stages, strict=True))


def text(more="", **keys):
    entry = ", ".join(f"{key}: {value}" for key, value in ({"model": "model.csv"} | METERS | keys).items() if value)
    system = "kind: tower, aperture: 1000, fluid: water, dni: dni, tracking: tracking, flow: flow"
    sections = (
        f"scan: 5min\nsystems:\n  tower: {{{system}, inlet: 20, outlet: 30}}\nlosses:\n  tower: {{{entry}}}\n{more}"
    )
    return plant_text(sections, flow="kg/s", **UNITS)


@pytest.fixture
def made(tmp_path):
    def make(plant, model=None, actions=(), more="", rows=slice(None), **keys):
        model = chain(PREDICTED) if model is None else model
        heads = [f"{name} [{UNITS[name]}]" if UNITS[name] != "fraction" else name for name in model]
        lines = [[iso(int(time)), *map(str, row)] for time, *row in zip(TIMES, *model.values(), strict=True)]
        (tmp_path / "model.csv").write_text("\n".join(",".join(line) for line in [["time", *heads], *lines[rows]]))
        path = tmp_path / "plant.yaml"
        path.write_text(text(more, **keys))
        loaded = load_plant(path)
        columns = {"flow": 1, "trip": 0} | plant
        raw = readings(times=TIMES, every=5 * MINUTE, **columns).select(tuple(point.tag for point in loaded.points))
        with HistoryWriter(tmp_path, loaded.settings.history) as writer:
            replay(Engine(loaded), [(raw, list(actions))], writer)
        return path, tmp_path

    return make


def test_the_worked_example_through_the_command(made):
    result = losses(*made(chain(ACTUAL, ~between(10, 12))))
    assert (result["predicted_kwh"], result["actual_kwh"]) == pytest.approx((1692.50, 1027.68), abs=0.005)
    assert result["scale"] == pytest.approx(0.84357, abs=5e-6)
    assert list(result["loss"]) == ["sunlight", "availability", *PREDICTED]
    assert list(result["loss"].values()) == pytest.approx(
        [0, 285.55, 116.55, 30.06, 92.11, 0, 14.57, 125.98], abs=0.005
    )
    assert result["effectiveness"]["cycle"] == pytest.approx(0.31 / 0.34)
    assert [result["hours"][name] for name in ("available", "unavailable", "idle")] == pytest.approx([8, 2, 12])

    doubted = next(run for run in result["sensitivity"] if run["input"] == "cycle_input")["effectiveness"]
    assert (doubted["storage"], doubted["cycle"]) == pytest.approx((0.9 * 0.97 / 0.98, 0.31 / 0.34 / 0.9))


def test_factors_that_are_not_measured_join_their_neighbour(made):
    result = losses(*made(chain(ACTUAL), cleanliness=None, receiver_input=None, cycle_input=None))
    assert result["effectiveness"] == pytest.approx(
        {
            "sunlight": 1,
            "availability": 1,
            "tracking": 0.90 / 0.98,
            "cleanliness+field+receiver": 0.93 * 0.58 / (0.95 * 0.62),
            "storage+cycle": 0.97 * 0.31 / (0.98 * 0.34),
        }
    )
    assert any(note.startswith("Cleanliness, field and receiver are shown as one") for note in result["notes"])


def test_a_model_may_state_its_assumptions_and_a_plant_its_tested_receiver(made):
    model = {
        name: values for name, values in chain(PREDICTED).items() if name not in ("tracking", "cleanliness", "dni")
    }
    keys = {"assumed": "{tracking: 98%, cleanliness: 95%}", "receiver_input": None, "receiver_efficiency": "88%"}
    result = losses(*made(chain(ACTUAL), model, **keys))
    assert result["effectiveness"] == pytest.approx(
        {"availability": 1} | {name: ACTUAL[name] / PREDICTED[name] for name in ACTUAL}
    )


def test_the_default_of_a_hand_entered_signal_is_no_measurement(made):
    signal = "signals:\n  washed: {manual: {default: 0.97}, unit: fraction}\n"
    result = losses(*made(chain(ACTUAL), more=signal, cleanliness="washed"))
    assert result["effectiveness"]["cleanliness+field"] == pytest.approx(0.93 * 0.58 / (0.95 * 0.62))
    assert any("known in only 0 %" in note for note in result["notes"])


def test_a_reading_in_per_cent(made):
    signal = "signals:\n  washed: {manual: {range: [0, 100]}, unit: '%'}\n"
    entry = Action(at(6), "reading.enter", "washed", "Ana", details={"value": 93})
    result = losses(*made(chain(ACTUAL), actions=[entry], more=signal, cleanliness="washed"))
    assert result["effectiveness"]["cleanliness"] == pytest.approx(0.93 / 0.95)
    assert [(each["value"], each["by"]) for each in result["cleanliness"]] == [(93, "Ana")]


def test_without_a_generator_the_balance_is_of_heat(made):
    result = losses(*made(chain(PREDICTED, ~between(10, 12)), gross=None, cycle_input=None))
    assert result["output"] == "heat"
    assert result["loss"]["availability"] == pytest.approx(2000 * 0.98 * 0.95 * 0.62 * 0.88)


def test_time_without_data_or_prediction_is_not_unavailable(made):
    plant = chain(PREDICTED)
    plant["power"][between(9, 11)] = np.nan
    result = losses(*made(plant, rows=slice(17 * 12)))
    assert [result["hours"][name] for name in ("no_data", "no_model", "unavailable")] == pytest.approx([2, 5, 0])
    assert (result["predicted_kwh"], result["lost_kwh"]) == pytest.approx((0.7 * 1692.50, 0), abs=0.005)
    assert "For 2.0 h the plant has no data (collected heat)." in result["notes"][0]


def test_a_dead_pyrheliometer_does_not_matter_at_night(made):
    plant = chain(PREDICTED)
    plant["dni"][between(0, 6)] = np.nan
    assert losses(*made(plant))["coverage"] == 1


def test_beating_the_model_is_reported_apart(made):
    result = losses(*made(chain(PREDICTED), chain(PREDICTED, between(8, 17))))
    assert result["beats_model_kwh"] == pytest.approx(169.25, abs=0.005)
    assert list(result["loss"].values()) == pytest.approx([0] * 8, abs=1e-3)


def test_a_day_lost_altogether_is_charged_to_availability_alone(made):
    result = losses(*made(chain(ACTUAL, False)))
    assert result["loss"]["availability"] == pytest.approx(1692.50, abs=0.005)
    assert result["effectiveness"]["field"] is None


def test_a_night_on_stored_heat_adds_up_and_an_empty_day_is_not_zero(made):
    plant, model = chain(PREDICTED), chain(PREDICTED)
    plant["gross"][between(19, 21)], model["gross"][between(19, 21)] = 60, 100
    files = made(plant, model)
    assert losses(*files, "--from", iso(at(18.5)))["carried_kwh"] == pytest.approx(80)
    assert losses(*files, "--day", "2024-06-25")["lost_kwh"] is None
    for period in (("--day", "2024-06-25"), ("--from", iso(at(18.5))), ("--month", "2024-06")):
        assert daq("report", "losses", files[0], "--data", files[1], "--html", *period).status == 0


def test_causes_come_from_operators_then_stow_then_alarms(made):
    more = """alarms:
  turbine_trip: {when: trip == 2, priority: high}
  door_open: {when: trip >= 0, priority: low}
stow:
  field: {system: tower, pump_failure: {when: trip == 1, for: 0s, hold: 0s}}
"""
    trip = 1 * between(9, 11) + 2 * between(12, 13)
    entry = Action(at(20), "log.outage", "tower", "Ana", details={"cause": "seal", "start": at(9), "end": at(10.5)})
    running = ~(between(9, 11) | between(12, 15) | between(16, 16.5))
    result = losses(*made(chain(PREDICTED, running) | {"trip": trip}, actions=[entry], more=more))
    hours = {(cause["name"], cause["source"]): cause["hours"] for cause in result["causes"]}
    # An alarm is raised at the end of its first row, and the hour after it counts as the restart.
    expected = {("seal", "operator"): 1.5, ("pump_failure", "stow"): 0.5, ("turbine_trip", "alarm"): 2}
    assert hours == pytest.approx(expected | {("unexplained", "none"): 1.5})
    assert result["loss"]["availability"] == pytest.approx(5.5 * 169.25, abs=0.005)


def test_a_model_without_the_needed_column_or_in_per_cent_is_refused(made):
    model = chain(PREDICTED)
    path, data = made(chain(ACTUAL), model | {"tracking": model["tracking"] * 100})
    assert "'tracking' is not a share from 0 to 1" in daq("report", "losses", path, "--data", data).err
    (data / "model.csv").write_text("time,Q\n2024-06-21T09:00Z,1\n2024-06-21T10:00Z,1\n")
    outcome = daq("report", "losses", path, "--data", data)
    assert (outcome.status, "model.csv: no column is known to hold 'power'" in outcome.err) == (2, True)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"gross": "dni"}, "wrong unit"),
        ({"gross": "gros"}, "unknown tag 'gros'"),
        ({"gross": None}, "'cycle_input' goes with 'gross'"),
        ({"receiver_efficiency": 0.9}, "give only one"),
        ({"alarms": "trip*"}, "no alarm fits"),
        ({"interval": "1s"}, "from 1min to 1h"),
        ({"model": "{file: model.csv, columns: {gros: P}}"}, "unknown quantity 'gros'"),
        ({}, "cannot read 'model.csv'"),
    ],
)
def test_mistakes_are_found_at_load(keys, message):
    assert any(message in mistake for mistake in mistakes_in(text(**keys)))


def test_the_system_must_exist():
    assert any(
        "no system 'towr'" in each for each in mistakes_in(text().replace("losses:\n  tower", "losses:\n  towr"))
    )
