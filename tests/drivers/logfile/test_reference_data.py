"""Every reference data set reads to the figure that was computed from it with other tools."""

import numpy as np
import pytest

from daq.core.quality import Reason, bad, is_bad, is_usable
from daq.core.times import HOUR, MINUTE, iso
from daq.tables import read_table
from tests.support.environment import shared
from tests.support.logfiles import logfile_plan, read_all


def read(folder, path, points, **keys):
    directory, _, name = path.partition("/")
    block, skipped = read_all(logfile_plan(folder, shared(f"data/{directory}") / name, points, **keys))
    assert skipped == []
    return block


def integral(block, tag, lowest=-np.inf):
    """Value times hours."""
    values, quality = block.column(tag)
    return np.sum(np.where(is_usable(quality), np.maximum(values, lowest), 0) * block.spans) / HOUR


def test_fhw_is_in_utc_as_its_time_column_says(tmp_path):
    block = read(tmp_path, "fhw-arcon-south/FHW__*.csv", {"gti": "rd_gti", "flow": "vf"}, zone="Europe/Vienna")
    assert (len(block), iso(block.times[0])) == (11520, "2017-05-16T00:00:00+00:00")
    assert np.sum(block.column("flow")[1] == bad(Reason.NO_DATA)) == 1440
    assert integral(block, "gti") == pytest.approx(41166, abs=0.5)


def test_condat_has_two_header_rows_and_a_gap_between_its_files(tmp_path):
    points = {"power": "SF_Power_calculation", "gti": "Solar_GTI_irradiation_1 (SS175.2)"}
    points |= {"inlet": "Sol1_Pri_Panels1_TT_PV", "tracker": "Tracker_position (°)"}
    block = read(tmp_path, "condat/Condat__*.csv", points, time={"stamp": "end"})
    week, june = block.rows(0, 10080), block.rows(10080, None)
    assert set(block.spans) == {MINUTE}
    assert integral(week, "power") == pytest.approx(120402.4, abs=0.05)
    assert integral(week, "gti") == pytest.approx(49403, abs=0.5)
    assert integral(june, "power") == pytest.approx(26559.7, abs=0.05)
    assert np.sum(june.column("inlet")[0] == -50) == 68


@pytest.mark.parametrize(
    ("path", "heat", "expected"),
    [
        ("sam-trough/sam_*.csv", "q_dot_htf_sf_out", [47032.0, 15559.9, 90168]),
        ("sam-tower/sam_*.csv", "Q_thermal", [52829.2, 20695.5, 90168]),
    ],
)
def test_sam_hourly_means(tmp_path, path, heat, expected):
    block = read(tmp_path, path, {"heat": heat, "net": "P_out_net", "dni": "beam"}, time={"stamp": "end"})
    assert iso(block.times[0]) == "2007-06-01T09:00:00+00:00"
    assert [integral(block, tag) for tag in block.tags] == pytest.approx(expected, rel=5e-6)


def test_midc_has_year_day_and_hhmm(tmp_path):
    points = {"dni": "Direct Normal [W/m^2]", "ghi": "Global Horiz (platform) [W/m^2]", "dhi": "Diffuse Horiz"}
    block = read(tmp_path, "irradiance-us/midc*", points | {"body": "Temp CHP1 [deg C]"})
    assert (len(block), iso(block.times[0])) == (1440, "2018-10-18T07:00:00+00:00")
    assert [integral(block, tag, 0) for tag in points] == pytest.approx([9302, 5523, 624], abs=0.5)
    assert np.sum(block.column("body")[1] == bad(Reason.SENTINEL)) == 1247


@pytest.mark.parametrize("time", [{}, {"columns": [1, 3, 4, 5, 6]}, {"columns": [1, 2, 5, 6], "format": "%Y %j %H %M"}])
def test_surfrad_has_runs_of_spaces_and_no_names(tmp_path, time):
    points = {"dni": 13, "ghi": 9, "dhi": 15}
    block = read(tmp_path, "irradiance-us/surfrad*", points | {"uvb": 29}, time=time | {"stamp": "end"})
    assert (len(block), iso(block.times[-1])) == (1440, "2016-01-01T23:59:00+00:00")
    assert [integral(block, tag, 0) for tag in points] == pytest.approx([8541, 3395, 436], abs=0.5)
    assert is_bad(block.column("uvb")[1]).all()


def test_srml_has_numbers_for_names_and_ends_at_2400(tmp_path):
    time = {"columns": [1, 2], "format": "%j %H%M", "year": 2018, "timezone": "UTC-8", "stamp": "end"}
    block = read(tmp_path, "irradiance-us/SRML*", {"dni": "2010", "ghi": "1000", "other": 7}, time=time)
    assert (len(block), iso(block.times[-1])) == (1440, "2018-01-02T08:00:00+00:00")
    assert [integral(block, tag, 0) for tag in block.tags] == pytest.approx([103, 739, 96], abs=0.5)
    assert [iso(time) for time in block.times[is_bad(block.column("dni")[1])]] == ["2018-01-02T02:40:00+00:00"]


def test_toa5_weather_station(tmp_path):
    time = {"timezone": "UTC-5", "stamp": "end"}
    block = read(tmp_path, "toa5/Compass*.dat", {"ghi": "SlrFD_W_Avg", "air": "AirT_C_Avg"}, time=time)
    assert (len(block), iso(block.times[0])) == (350, "2023-06-22T15:00:00+00:00")
    assert integral(block, "ghi") == pytest.approx(82702, abs=0.5)
    assert block.column("air")[0].mean() == pytest.approx(25.874, abs=5e-4)


def test_toa5_with_commas_in_names_and_quoted_nan(tmp_path):
    points = {f"p{probe}_{channel}": f"Teros({probe},{channel})" for probe in range(1, 23) for channel in (1, 2, 3)}
    block = read(tmp_path, "toa5/PNNL*.dat", points)
    assert (len(block), is_bad(block.quality).sum()) == (8, 192)
    assert block.values[:, :2].mean(axis=0) == pytest.approx([2573.17, 20.9875], abs=5e-3)


@pytest.mark.parametrize(
    ("name", "rows", "at_300"),
    [
        ("therminol_vp1", 78, [817.0, 2313.8]),
        ("syltherm_800", 220, [671.7, 2090.0]),
        ("dowtherm_a", 9, [806.6, 2358.8]),
        ("solar_salt", 35, [1899.2, 1494.6]),
    ],
)
def test_fluid_tables(name, rows, at_300):
    table = read_table(shared(f"data/fluids/{name}.csv").read_bytes(), name)
    found = [np.interp(300, table.numbers("temperature_C"), table.numbers(column)) for column in (2, "cp_J_kgK")]
    assert (len(table.rows), found) == (rows, pytest.approx(at_300, abs=0.06))
