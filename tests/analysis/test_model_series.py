from pathlib import Path

import numpy as np
import pytest

from daq.analysis.model_series import Curve, ModelSeries
from daq.config.loader import read_settings
from daq.config.model_series import ModelSeriesSettings, model_files
from daq.core.errors import InputError
from daq.core.times import DAY, HOUR, MINUTE, parse_time
from daq.runtime.plants import parse_plant
from tests.support.environment import shared

PLANT = b"""
version: 1
site: {name: Blythe, latitude: 33.61, longitude: -114.58, timezone: UTC-8}
sources: {log: {driver: logfile, path: log.csv, points: {dni: {unit: W/m2}}}}
"""
JUNE = parse_time("2007-06-01T00:00-08:00")


def model(content, keys=""):
    settings = read_settings(ModelSeriesSettings, f"file: model.csv\n{keys}".encode(), "plant.yaml")
    content = content.encode() if isinstance(content, str) else content
    return ModelSeries(settings, parse_plant(PLANT, Path("plant.yaml")), content)


def hourly(*values):
    ends = HOUR * np.arange(1, len(values) + 1)
    return Curve("x", ends - HOUR, ends, np.array(values, float))


def on_grid(curve, start, end, step, **options):
    edges = np.arange(start, end + 1, step)
    return curve.means(edges[:-1], edges[1:], **options)


@pytest.mark.parametrize(
    ("plant", "first_days"), [("trough", [4623.9, 1519.1, 5313.0]), ("tower", [5248.7, 1054.0, 6068.9])]
)
def test_sam_output_gives_its_daily_energies_on_any_grid(plant, first_days):
    content = shared(f"data/sam-{plant}/sam_{plant}_blythe_june01-10_hourly.csv").read_bytes()
    power = model(content).curve("power", "kW", ["q_dot_htf_sf_out", "Q_thermal"])
    for step in (5 * MINUTE, HOUR, DAY):
        days = on_grid(power, JUNE, JUNE + 3 * DAY, step).reshape(3, -1).mean(axis=1) * 24 / 1000
        assert days == pytest.approx(first_days, abs=0.051)


def test_interpolation_keeps_each_hour_and_makes_no_peak_or_night_time_power():
    values = [0, 0, 10, 80, 100, 100, 30, 90, 0, -5, 0]
    fine = on_grid(hourly(*values), 0, 11 * HOUR, MINUTE).reshape(11, 60)
    assert fine.mean(axis=1) == pytest.approx(values)
    assert fine.max() == pytest.approx(100)
    assert not fine[[0, 1, 8, 10]].any()
    assert (fine[:9] >= 0).all()


def test_a_ramp_stays_a_ramp_unless_steps_are_asked_for():
    ramp = hourly(10, 20, 30)
    assert on_grid(ramp, HOUR, 2 * HOUR, 30 * MINUTE) == pytest.approx([17.5, 22.5])
    assert on_grid(ramp, HOUR, 2 * HOUR, 30 * MINUTE, steps=True) == pytest.approx([20, 20])


def test_what_the_model_does_not_cover_is_unknown():
    found = on_grid(hourly(1, np.nan, 3, 5), -HOUR, 5 * HOUR, HOUR)
    np.testing.assert_allclose(found, [np.nan, 1, np.nan, 3, 5, np.nan])
    assert np.isnan(on_grid(hourly(1, np.nan, 3), 0, 3 * HOUR, 3 * HOUR)).all()


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("time,Q [MW]\n2007-06-01 01:00,2\n2007-06-01 02:00,4\n", "columns: {power: Q}"),
        ("time;Q\n;kWt\n01.06.2007 01:00;2000,0\n01.06.2007 02:00;4000,0\n", "columns: {power: Q}\n"
         "time: {format: '%d.%m.%Y %H:%M'}"),
        ("time,Q\n2007-06-01 00:00,2\n2007-06-01 01:00,4\n", "columns: {power: {column: Q, unit: MWh}}\n"
         "time: {stamp: start}"),
        ("time,Q （MW）\n2007-06-01 00:00,1\n2007-06-01 01:00,3\n2007-06-01 02:00,5\n", "columns: {power: 2}\n"
         "time: {stamp: instant}"),
        ('Time stamp,Field thermal power | (MWt)\n"Jun 1, 12:00 am",2\n"Jun 1, 01:00 am",4\n', "columns: {power: 2}\n"
         "time: {stamp: start, year: 2007, format: '%b %d, %I:%M %p'}"),
    ],
)  # fmt: skip
def test_spellings_of_the_same_model(content, keys):
    assert on_grid(model(content, keys).curve("power", "kW"), JUNE, JUNE + 2 * HOUR, HOUR) == pytest.approx([2e3, 4e3])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("", "no column is known to hold 'power'"),
        ("columns: {power: Q}", "'Q' states no unit"),
        ("columns: {power: beam}", "holds irradiance"),
        ("columns: {power: bean}", "did you mean 'beam'"),
    ],
)
def test_a_column_that_cannot_be_power_is_refused(keys, message):
    with pytest.raises(InputError, match=f"model.csv.*{message}"):
        model("time,Q,beam\n2007-06-01 01:00,2,0\n2007-06-01 02:00,4,0\n", keys).curve("power", "kW")


def test_a_missing_row_is_not_filled_by_the_next():
    content = "time,gen\n" + "".join(f"2007-06-01 0{hour}:00,{hour}\n" for hour in (1, 2, 4, 5))
    found = on_grid(model(content).curve("power", "kW", ["gen"]), JUNE, JUNE + 5 * HOUR, HOUR)
    np.testing.assert_allclose(found, [1, 2, np.nan, 4, 5])


def test_a_cell_that_is_no_number_refuses_the_file_and_promises_nothing():
    with pytest.raises(InputError, match=r"^model\.csv:3: '4x' in .*gen.* is not a number$"):
        model("time,gen\n2007-06-01 01:00,2\n2007-06-01 02:00,4x\n2007-06-01 03:00,3\n").curve("power", "kW", ["gen"])


def test_an_empty_file_is_called_so():
    with pytest.raises(InputError, match="the file is empty"):
        model("")


def test_model_files_are_found_at_any_depth():
    found = model_files({"losses": {"tower": ModelSeriesSettings(file="sam.csv")}})
    assert list(found) == [(("losses", "tower", "file"), "sam.csv")]
