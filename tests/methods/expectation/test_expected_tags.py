from dataclasses import replace

import numpy as np
import pytest

from daq.core.block import Block
from daq.core.quality import Reason, bad
from daq.core.times import DAY, HOUR, MINUTE, parse_time
from daq.engine.engine import Engine
from daq.runtime.plants import read_plant
from tests.support.expectation import ETA0, MODEL, START, Field, field_text
from tests.support.plants import engine_for, mistakes_in, readings, run, run_any_way

LIMITED = field_text("limited: dumping")


@pytest.fixture(scope="module")
def rows():
    return Field().rows()


def changed(block, tag, change):
    values = block.values.copy()
    values[:, block.tags.index(tag)] = change(block.column(tag)[0])
    return replace(block, values=values, quality=np.where(np.isnan(values), bad(Reason.NO_REPLY), block.quality))


def raised(found, name="field.under_expectation"):
    return [each.time for each in found.events if each.subject == name and each.details["state"] == "unacknowledged"]


def test_it_follows_a_plug_of_oil_through_clouds_without_seeing_the_outlet(rows):
    found = run(field_text(), rows)
    assert np.sqrt(np.mean((found["field.expected_outlet"] - found["t_out"])[60:] ** 2)) < 1.2
    assert found["field.expected_power"].sum() == pytest.approx(found["field.power"].sum(), rel=0.003)
    assert found["field.expected_today"][1200] == pytest.approx(found["field.energy_today"][1200], rel=0.005)
    blind = run(field_text(), changed(rows, "t_out", lambda values: values * np.nan))
    np.testing.assert_array_equal(blind["field.expected_outlet"], found["field.expected_outlet"])
    assert not raised(found)


def test_cuts_and_restarts_change_no_bit_despite_gaps_stops_and_dumping():
    block = Field().rows(lambda days: 0.9, ceiling=450)
    block = changed(block, "flow", lambda values: np.where(np.arange(len(values)) % 1440 // 30 == 18, 0, values))
    block = changed(block, "dni", lambda values: np.where(np.arange(len(values)) % 200 == 7, np.nan, values))
    text = field_text("limited: dumping\n            loops: {a: {outlet: t_out, aperture: 500}, b: {}}")
    found = run_any_way(text, Block.join([block.rows(0, 700), block.rows(790, None)]))
    assert np.isfinite(found["field.a.expected_power"]).mean() > 0.9


def test_it_is_bad_without_an_input_and_uncertain_until_the_oil_has_passed(rows):
    lost = (np.arange(len(rows)) >= 700) & (np.arange(len(rows)) < 730)
    found = run(field_text(), changed(rows, "t_in", lambda values: np.where(lost, np.nan, values)))
    levels = found.levels("field.expected_power")
    assert [levels[row] for row in (0, 699, 700, 729, 730, 760)] == [
        "uncertain",
        "good",
        "bad",
        "bad",
        "uncertain",
        "good",
    ]


def test_a_stopped_pump_expects_no_power_and_no_outlet(rows):
    found = run(field_text(), changed(rows, "flow", lambda values: values * 0))
    assert not found["field.expected_power"].any()
    assert set(found.reasons("field.expected_outlet")) == {"not-applicable"}


def test_a_loss_of_three_per_cent_alarms_and_a_wash_clears_it():
    found = run(field_text(), Field(5, cloudy=False).rows(lambda days: np.where((days > 1) & (days < 3), 0.97, 1)))
    (time,) = raised(found)
    assert START + DAY < time < START + 2 * DAY
    assert found["field.optical_factor"][3 * 1440] == pytest.approx(0.97, abs=0.004)
    states = [each.details["state"] for each in found.events if each.subject == "field.under_expectation"]
    assert states == ["unacknowledged", "returned"]


def test_while_limited_it_expects_what_the_field_could_give_and_is_quiet():
    field = Field(cloudy=False)
    capped, free = field.rows(ceiling=400), run(field_text(), field.rows())
    found = run(LIMITED, capped)
    assert not raised(found)
    # The free field runs hotter, so it loses a little more.
    assert found["field.expected_power"].sum() == pytest.approx(1.007 * free["field.power"].sum(), rel=0.007)
    assert raised(run(field_text(), capped))
    assert not raised(run(field_text(expected=MODEL.replace("}", ", ceiling: 360}")), capped))


def test_shade_and_stow_raise_no_alarm():
    def dark(days):
        return np.abs(days % 1 - 0.5) < 3 * HOUR / DAY

    block = Field(cloudy=False).rows(lambda days: np.where(dark(days), 0.2, 1))
    block = changed(block, "dumping", lambda _: dark((block.times - START) / DAY))
    assert raised(run(field_text(), block))
    assert not raised(run(field_text("shaded: dumping"), block))
    assert not raised(run(field_text() + "stow: {field: {system: field, no_demand: {when: dumping}}}\n", block))


@pytest.mark.parametrize(("month", "left", "alarm"), [("12", 0.85, False), ("12", 0.6, True), ("06", 0.85, True)])
def test_winter_shade_that_the_model_allows_for_raises_no_alarm(month, left, alarm):
    # At this site's winter noon, rows tilted by 30 degrees with a ground cover of 0.75 lose a quarter of the beam.
    model = "{eta0: 0.8, a1: 1e-3, a5: 500, ground_cover: 0.4, most_ground_cover: 0.75}"
    text = field_text("tilt: 30\n            azimuth: 180\n            irradiance: dni", model)
    text = text.replace("trough", "flat-plate").replace("    dni: dni\n", "")
    noons = [parse_time(f"2024-{month}-{day}T10:00Z") + 5 * MINUTE * np.arange(48) for day in range(15, 21)]
    steady = {"air": 20, "flow": 10, "t_in": 20, "dumping": 0}
    block = readings(
        times=np.concatenate(noons), spans=np.full(288, 5 * MINUTE), dni=800, t_out=20 + 32 * left, **steady
    )
    assert bool(raised(run(text, block))) == alarm
    assert raised(run(text.replace(", most_ground_cover: 0.75", ""), block))


def test_a_reload_with_other_sections_starts_afresh(rows):
    before, after = engine_for(field_text()), engine_for(field_text().replace("sections: 16", "sections: 12"))
    before.step(rows.rows(0, 700))
    after.restore(before.save())
    found = after.step(rows.rows(700, 760))[0]
    assert found.column("field.expected_outlet")[1][0] > 0
    assert found.column("field.expected_outlet")[0] == pytest.approx(found.column("t_out")[0], abs=40)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (field_text(expected="nowhere.yaml"), "cannot read 'nowhere.yaml'"),
        (field_text(expected="{eta0: 0.7, a1: 2, a5: 7.3}"), "for 7.3 kJ/(m2 K) write 7300"),
        (field_text(expected="{eta0: 0.7, a5: 7300}"), "give the heat loss"),
        (field_text(expected="{eta: 0.7, a1: 2, a5: 7300}"), "did you mean 'eta0'"),
        (
            field_text(expected="{eta0: 0.7, a1: 2, a5: 7300, parts: {east: {}}}"),
            "a part 'east', which the system lacks",
        ),
        (field_text().replace("    dni: dni\n", ""), "the model needs the sunlight"),
        (field_text("limited: t_out", expected=None), "not a condition"),
        (field_text("shaded: dunping", expected=None), "did you mean 'dumping'"),
    ],
)
def test_mistakes_are_named(text, words):
    (mistake,) = mistakes_in(text)
    assert words in mistake


def test_a_mistake_in_the_model_file_has_that_file_s_line(tmp_path):
    (tmp_path / "plant.yaml").write_text(field_text(expected="model.yaml"))
    (tmp_path / "model.yaml").write_text(f"eta0: {ETA0}\na5: 2500\na1: 0,2\n")
    with pytest.raises(Exception, match=r"model\.yaml:3: .*decimal point"):
        Engine(read_plant(tmp_path / "plant.yaml"))
