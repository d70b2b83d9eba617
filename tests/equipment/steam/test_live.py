import numpy as np
import pytest

from daq.core.times import DAY, HOUR, MINUTE, parse_time
from tests.support.plants import mistakes_in, readings, run, run_any_way
from tests.support.systems import field_plant

POINTS = {"b_in": "degC", "b_out": "degC", "p": "MPag", "feed": "degC", "meter": "kg", "air": "degC", "aux": "kW"}
BOILER = {
    "inlet": "b_in",
    "outlet": "b_out",
    "pressure": "p",
    "steaming": "p > 10.2",
    "feedwater_temperature": "feed",
    "feedwater": "meter",
    "loss_coefficient": 50,
}
HOT = {"dni": 900, "flow": 3, "t_in": 198, "t_out": 250, "b_in": 248, "b_out": 200, "p": 1.03, "feed": 96}
HOT |= {"meter": 0, "air": 25, "aux": 2, "repair": 0}
TO_BOILER = 3 * 2.48 * 48


def steam_plant(points=None, without=(), **boiler):
    boiler = {key: value for key, value in (BOILER | boiler).items() if key not in without}
    keys = {"kind": "process-steam", "aperture": 929, "ambient": "air", "parasitic": "aux", "down": "repair"}
    text = field_plant(POINTS | {"repair": ""} | (points or {}), boiler=boiler, **keys)
    return text.replace("elevation: 500", "elevation: 0")


def test_the_keys_of_a_trough_are_enough():
    rows = readings(dni=[900], flow=3, t_in=198, t_out=250)
    steam, trough = (run(field_plant(kind=kind, aperture=929), rows) for kind in ("process-steam", "trough"))
    for tag in trough.block.tags:
        np.testing.assert_array_equal(steam[tag], trough[tag], tag)
    assert steam["field.power"] == pytest.approx(3 * 2.48 * 52)
    assert steam["field.operating"] == 1
    assert "field.delivered" not in steam.block.tags


def test_published_saturation_temperature_and_heat_per_kg():
    found = run(steam_plant(), readings(**HOT))
    assert found["field.saturation"] == pytest.approx(185.3, abs=0.05)
    assert found["field.delivered"] / found["field.steam"] == pytest.approx(2378.7, abs=0.05)


def test_the_chain_while_steaming_warming_and_standing():
    found = run(steam_plant(), readings(**HOT | {"p": [0.5, 1.03, 0.9, None], "flow": [3, 3, 3, 0]}))
    loss = 0.05 * (185.3 - 25)
    expected = {
        "to_boiler": [TO_BOILER] * 3 + [0],
        "piping_loss": [3 * 2.48 * 4] * 3 + [0],
        "boiler_loss": [0, loss, 0, 0],
        "overnight_loss": [TO_BOILER, 0, TO_BOILER, 0],
        "delivered": [0, TO_BOILER - loss, 0, 0],
        "start_up": [3 * 2.48 * 52, 0, 0, 0],
    }
    for role, values in expected.items():
        assert found[f"field.{role}"] == pytest.approx(values, abs=0.01), role
        assert set(found.levels(f"field.{role}")) == {"good"}, role


@pytest.mark.parametrize("key", ["inlet", "outlet", "steaming", "loss_coefficient"])
def test_delivery_is_uncertain_while_a_term_is_lacking(key):
    found = run(steam_plant(without=[key]), readings(**HOT))
    assert found.levels("field.delivered") == found.levels("field.steam") == ["uncertain"]


@pytest.mark.parametrize(("lost", "level"), [("b_in", "bad"), ("p", "bad"), ("flow", "bad"), ("air", "uncertain")])
def test_a_lost_sensor_never_gives_good_steam(lost, level):
    assert run(steam_plant(), readings(**HOT | {lost: [None]})).levels("field.steam") == [level]


def test_a_totaliser_gives_a_flow_except_across_gaps_and_jumps():
    times = parse_time("2024-06-21T12:00Z") + MINUTE * np.array([0, 1, 2, 3, 4, 5, 9, 10, 11])
    meter = [9000, 9006, None, 9018, 9024, 0, 9054, 9060, 99999]
    found = run(steam_plant(), readings(times=times, spans=[MINUTE] * 9, **HOT | {"meter": meter}))
    nan = np.nan
    np.testing.assert_allclose(found["field.feedwater"], [nan, 0.1, nan, nan, 0.1, nan, nan, 0.1, nan])


@pytest.mark.parametrize(("unit", "meter"), [("l", [0, 1]), ("l/s", [1, 1]), ("kg/s", [0.9612] * 2)])
def test_any_kind_of_feedwater_meter(unit, meter):
    found = run(steam_plant({"meter": unit}), readings(**HOT | {"meter": meter}))
    assert found["field.feedwater"][-1] == pytest.approx(0.9612, abs=2e-4)


def test_totals_and_days_do_not_depend_on_the_cutting():
    hours = np.arange(1, 24 * 6 * 2) / 2
    day, by_day = hours // 24, (hours % 24 > 10) & (hours % 24 <= 16)
    # From 30 June: that day and the next run, one is down, one idle, and two run.
    running = by_day & ~np.isin(day, [2, 3])
    steam = (TO_BOILER - 0.05 * 160.3) / 2378.7 * 1800
    columns = {"flow": 3.0 * running, "repair": day == 2, "meter": 1.05 * steam * np.cumsum(running)}
    start = parse_time("2024-06-30T00:30+02:00")
    found = run_any_way(steam_plant(), readings(start=start, every=HOUR // 2, **HOT | columns))
    assert found["field.steam_today"][-1] == pytest.approx(12 * steam, rel=1e-4)
    assert found["field.steam_total"][-1] == pytest.approx(48 * steam, rel=1e-4)
    assert found["field.parasitic_today"][-1] == pytest.approx(47)
    assert found["field.feedwater_ratio_today"][-1] == pytest.approx(1.05, rel=1e-4)
    assert (found["field.availability"][-1], found["field.utilisation"][-1]) == (4 / 5, 3 / 4)
    assert found.levels("field.availability")[-1] == "good"


def test_days_without_a_record_make_the_month_uncertain():
    found = run(steam_plant(), readings(every=DAY // 24, **HOT | {"flow": [3, 3]}))
    assert (found["field.utilisation"][-1], found.levels("field.utilisation")[-1]) == (1, "uncertain")


@pytest.mark.parametrize(
    ("plant", "words"),
    [
        (steam_plant(without=["pressure"]), "'loss_coefficient' needs 'pressure'"),
        (steam_plant({"meter": ""}), "the feedwater needs a unit"),
        (steam_plant({"meter": "m3"}, without=["feedwater_temperature"]), "needs 'feedwater_temperature'"),
        (steam_plant(pressure="b_in"), "wrong unit"),
        (steam_plant(feedwater="aux"), "wrong unit"),
        (steam_plant(inlet="b_inn"), "unknown tag 'b_inn'"),
    ],
    ids=range(6),
)
def test_mistakes(plant, words):
    (mistake,) = mistakes_in(plant)
    assert words in mistake
