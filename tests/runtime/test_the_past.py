"""Ordinary changes to a plant file, and entries dated in the past, leave the past as it was."""

import numpy as np
import pytest

from daq.core.times import DAY, HOUR, iso
from daq.history import History
from tests.support.commands import daq
from tests.support.daemon import exported
from tests.support.past import (
    DAY_ROWS,
    START,
    STEP,
    column,
    daily_energy,
    energy_of,
    flow_at,
    imported,
    killed_at,
    write_plant,
)
from tests.support.plants import mistakes_in, plant_text


@pytest.fixture
def data(tmp_path):
    return tmp_path / "h"


@pytest.fixture
def plant(tmp_path):
    return write_plant(tmp_path / "plant.yaml")


def recalc(plant, data, *options):
    return daq("recalc", plant, "--data", data, "--by", "Ana", *options)


def enter(data, row, value):
    """A reading that is entered now, and was taken at that row."""
    return daq("log", "reading", "clean", value, "--at", iso(START + row * STEP), "--data", data, "--by", "Ana")


def test_a_renamed_point_is_one_series_in_exports_trends_totals_and_recalculation(plant, data):
    imported(plant, data, range(60))
    write_plant(plant, "mass", "unit: kg/s, was: flow")
    imported(plant, data, range(60, 100))
    header = daq("export", "--data", data).out.splitlines()[0].split(",")
    assert ("mass" in header, "flow" in header) == (True, False)
    for _ in range(2):
        for name in ("mass", "flow"):
            assert [float(row[name]) for row in exported(data, name)] == flow_at(range(100)).tolist()
        assert column(data, "pumped")[-1] == flow_at(range(1, 100)).sum() / 2
        assert column(data, "field.energy_total")[-1] == pytest.approx(energy_of(range(1, 100)))
        with History(data) as history:
            first_day = history.aggregate_between(["mass"], [START, START + DAY]).mean[0, 0]
        assert first_day == pytest.approx(flow_at(range(1, DAY_ROWS + 1)).mean())
        assert recalc(plant, data, "--from", "2024-06-01T05:00").status == 0


def test_a_rename_outlasts_its_key(plant, data):
    imported(plant, data, range(10, 20))
    imported(write_plant(plant, "mass", "unit: kg/s, was: flow"), data, range(20, 30))
    imported(write_plant(plant, "mass"), data, range(30, 40))
    imported(plant, data, range(10))
    np.testing.assert_array_equal(column(data, "mass"), flow_at(range(40)))
    assert column(data, "pumped")[-1] == flow_at(range(1, 40)).sum() / 2


def test_a_rename_without_was_is_refused_rather_than_emptying_the_past(plant, data):
    imported(plant, data, range(60))
    before = daily_energy(plant, data)
    refused = recalc(write_plant(plant, "mass"), data)
    assert (refused.status, "field.power (60)" in refused.err, "was: OLD_NAME" in refused.err) == (2, True, True)
    assert daily_energy(plant, data) == before
    assert recalc(plant, data, "--allow-blanks").status == 0
    assert np.isnan(column(data, "field.power")).all()
    assert recalc(write_plant(plant, "mass", "unit: kg/s, was: flow"), data).status == 0
    assert daily_energy(plant, data) == before


def test_an_earlier_name_must_be_free_and_have_one_successor():
    assert "'b' is still a tag of this plant" in mistakes_in(plant_text(a="was: b", b=""))[0]
    assert "'c' is an earlier name of 'a' already" in mistakes_in(plant_text(a="was: c", b="was: [c]"))[0]


def test_a_dry_run_shows_energy_and_coverage_and_changes_nothing(plant, data):
    imported(plant, data, range(101))
    with History(data) as history:
        position = history.position()
    write_plant(plant, flow_keys="unit: kg/s, scale: 2, range: [0, 11]")
    outcome = daq("recalc", plant, "--data", data, "--dry-run")
    after = 2 * energy_of([row for row in range(1, 101) if flow_at(row) < 6])
    wanted = f"field {energy_of(range(1, 101)):,.0f} kWh {after:,.0f} kWh 100.0 % 80.0 %"
    assert (outcome.status, wanted in " ".join(outcome.out.split())) == (0, True)
    assert "Known values become bad for flow (20)" in outcome.out
    with History(data) as history:
        assert (history.position(), len(history.revisions())) == (position, 1)


def test_a_backdated_reading_changes_only_what_depends_on_it_under_the_plant_of_that_time(plant, data):
    imported(plant, data, range(100))
    imported(write_plant(plant, flow_keys="unit: kg/h"), data, range(100, 150), flow_factor=3600)
    with History(data) as history:
        others = [tag for tag in history.tags() if tag not in ("clean", "washed")]
        before = history.read(others)
    enter(data, 10, 0.5)
    with History(data) as history:
        np.testing.assert_array_equal(history.read(others).values, before.values)
    imported(plant, data, range(150, 160), flow_factor=3600)
    assert column(data, "washed")[-1] == (10 + 149 * 0.5) / 2
    assert column(data, "field.energy_total")[-1] == pytest.approx(energy_of(range(1, 160)))


def test_a_correction_outlasts_later_back_fills_and_readings(plant, data, tmp_path):
    imported(plant, data, range(20, 100))
    doubled = write_plant(tmp_path / "doubled.yaml", flow_keys="unit: kg/s, scale: 2")
    assert recalc(doubled, data, "--from", "2024-06-02T00:00", "--to", "2024-06-02T05:00").status == 0
    imported(plant, data, range(20))
    enter(data, 5, 0.5)
    assert np.flatnonzero(column(data, "flow") != flow_at(range(100))).tolist() == list(range(48, 59))
    total = energy_of(range(1, 100)) + energy_of(range(48, 59))
    assert column(data, "field.energy_total")[-1] == pytest.approx(total)


def test_a_reading_entered_before_its_rows_came_counts_from_its_time(plant, data):
    imported(plant, data, range(10))
    enter(data, 15, 0.5)
    imported(plant, data, range(10, 20))
    assert column(data, "clean").tolist() == [1] * 16 + [0.5] * 4


def test_a_reading_dated_before_the_rows_that_retention_has_left_cuts_no_total(data, tmp_path):
    signals = "  soiled: {formula: integral(field.power * clean) / 1h}"
    plant = write_plant(tmp_path / "plant.yaml", top="history: {keep: 2d}", signals=signals)
    imported(plant, data, range(8 * DAY_ROWS))
    total = energy_of(range(1, 8 * DAY_ROWS))
    assert len(column(data, "clean")) < 4 * DAY_ROWS
    assert "retention has dropped rows since" in enter(data, 10, 0.5).err
    assert "check the date" in enter(data, -53 * 365 * DAY_ROWS, 0.5).err
    assert (column(data, "clean") == 0.5).all()
    outcome = recalc(plant, data)
    assert (outcome.status, "no longer held" in outcome.err) == (0, True)
    imported(plant, data, range(8 * DAY_ROWS, 8 * DAY_ROWS + 2))
    assert column(data, "field.energy_total")[-3] == pytest.approx(total)
    soiled = column(data, "soiled")
    assert (np.diff(soiled) > 0).all()
    # It follows the reading over the last two days at least, and keeps all that it had before.
    assert total * 0.75 < soiled[-3] <= total - energy_of(range(6 * DAY_ROWS, 8 * DAY_ROWS)) / 2


def test_values_of_an_earlier_unit_are_kept_apart(data, tmp_path):
    plant, log = tmp_path / "plant.yaml", tmp_path / "log.csv"
    for unit, hours in (("degC", range(4)), ("kPa", range(4, 8))):
        plant.write_text(plant_text(p=unit))
        log.write_text("time,p\n" + "".join(f"2024-06-01T0{hour}:00+02:00,100\n" for hour in hours))
        assert daq("replay", plant, "--data", data).status == 0
    assert [row["p"] for row in exported(data, "p")] == [""] * 4 + ["1"] * 4
    with History(data) as history:
        both = history.aggregate_between(["p", "p.was_degC"], [START, START + 8 * HOUR])
        assert (both.mean.tolist(), both.coverage.tolist()) == ([[1, 100]], [[4 / 8, 3 / 8]])
        assert (history.tags()["p"].unit, history.tags()["p.was_degC"].unit) == ("bar", "degC")
        assert np.nanmax(history.trend(["p"], START - HOUR, START + DAY).maximum) == 1
    # The unit had been wrong since two o'clock.
    assert "p was once in degC" in recalc(plant, data, "--from", "2024-06-01T02:00").out
    np.testing.assert_array_equal(column(data, "p"), [np.nan] * 2 + [1] * 6)
    np.testing.assert_array_equal(column(data, "p.was_degC"), [100] * 2 + [np.nan] * 6)


def test_a_killed_recalculation_is_finished_under_the_plant_that_was_named(plant, data, tmp_path):
    imported(plant, data, range(100))
    doubled = write_plant(tmp_path / "doubled.yaml", flow_keys="unit: kg/s, scale: 2")
    assert killed_at(3, "recalc", doubled, "--data", data, "--by", "Ana")
    imported(plant, data, range(100, 110))
    total = 2 * energy_of(range(1, 100)) + energy_of(range(100, 110))
    assert column(data, "field.energy_total")[-1] == pytest.approx(total)


def test_the_file_of_an_earlier_time_corrects_its_period_and_neither_ends_a_total_nor_drops_rows(data, tmp_path):
    plant = write_plant(tmp_path / "plant.yaml", signals="  newer: {formula: integral(1) / 1h}")
    imported(plant, data, range(150))
    old = write_plant(tmp_path / "old.yaml", flow_keys="unit: kg/s, scale: 2", top="history: {keep: 1d}")
    assert "Later rows stay as they are" in recalc(old, data, "--to", "2024-06-01T05:00").out
    imported(plant, data, range(150, 155))
    assert (column(data, "flow") / flow_at(range(155))).tolist() == [2] * 11 + [1] * 144
    assert column(data, "newer")[-1] == 154 / 2


def test_a_recalculation_across_a_change_of_transmitter_says_so(plant, data):
    imported(plant, data, range(10))
    imported(write_plant(plant, flow_keys="unit: kg/h"), data, range(10, 20), flow_factor=3600)
    assert "changed within this period" in recalc(plant, data, "--dry-run").err
    assert "changed within" not in recalc(plant, data, "--dry-run", "--from", iso(START + 10 * STEP)).err


def logged(plant, data, hours, point, signals=""):
    plant.write_text(plant_text(p=point) + signals)
    (plant.parent / "log.csv").write_text("time,p\n" + "".join(f"2024-06-01T0{hour}:00+02:00,100\n" for hour in hours))
    assert daq("replay", plant, "--data", data).status == 0


def test_a_window_forgets_values_of_an_earlier_kind(plant, data):
    for unit, hours in (("degC", range(4)), ("kPa", range(4, 8))):
        logged(plant, data, hours, unit, "signals:\n  smooth: {formula: 'mean(p, 3h)'}\n")
    assert column(data, "smooth")[4:].tolist() == [1] * 4


@pytest.mark.parametrize(("unit", "expected"), [("MW", [np.nan, np.nan, 1e5, 1e5]), ("degC", [100] * 4)])
def test_values_without_a_unit_are_kept_apart_only_if_the_first_unit_rescales_them(plant, data, unit, expected):
    logged(plant, data, range(2), "")
    logged(plant, data, range(2, 4), unit)
    np.testing.assert_array_equal(column(data, "p"), expected)
    with History(data) as history:
        assert ("p.was_plain" in history.tags()) == (unit == "MW")


def test_a_rename_without_was_is_refused_also_where_the_power_stays(plant, data):
    imported(plant, data, range(30))
    plant.write_text(plant.read_text().replace("sun: {", "beam: {").replace("dni: sun", "dni: beam"))
    refused = recalc(plant, data)
    assert (refused.status, "would blank known values of field." in refused.err) == (2, True)


def test_a_report_names_the_recalculations_of_its_period(plant, data):
    imported(plant, data, range(100))
    recalc(plant, data, "--from", "2024-06-02T06:00", "--to", "2024-06-02T12:00", "--comment", "certificate 4711")
    enter(data, 3, 0.5)
    first, second = (daq("report", "summary", plant, "--data", data, "--day", f"2024-06-0{day}").out for day in "12")
    assert "recalculated" not in first
    assert "Ana recalculated the results from 2024-06-02T06:00:00+02:00 to 2024-06-02T12:00" in " ".join(second.split())
    assert second.rstrip().endswith("4711")
