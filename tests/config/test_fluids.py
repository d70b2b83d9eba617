import numpy as np
import pandas as pd
import pytest

from daq.core.quality import level_name
from daq.runtime.plants import read_plant
from tests.support.environment import shared

PLANT = """\
version: 1
site: {name: A, latitude: 37, longitude: -2, elevation: 500, timezone: UTC}
sources: {}
# Only mistakes below this line count.
fluids:
  oil: %s
"""


@pytest.fixture
def read(tmp_path):
    def read(entry, table=None):
        if table is not None:
            (tmp_path / "cp.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
        (tmp_path / "plant.yaml").write_text(PLANT % entry)
        plant = read_plant(tmp_path / "plant.yaml")
        return plant.fluids.get("oil"), [mistake for mistake in plant.mistakes if mistake.line >= 5]

    return read


def test_polynomials_with_a_range(read):
    fluid, mistakes = read("{cp: [1509, 2.496, 7.888e-4], density: [1083.25, -0.90797], range: [12, 400]}")
    assert not mistakes
    assert np.diff(fluid.enthalpy([293, 393])) == pytest.approx(245_860, abs=5)
    assert fluid.density(100) == pytest.approx(992.453)
    assert [level_name(code) for code in fluid.quality([400, 430, 850])] == ["good", "uncertain", "bad"]


@pytest.mark.parametrize(
    "cp",
    [
        "2100",
        "[2000, 2]",
        "[[0, 2000], [100, 2200]]",
        "[[100, 2200], [0, 2000], [0, 2000]]",
        "{table: [[32, 2.0], [212, 2.2]], unit: kJ/(kg K), temperature_unit: degF}",
        "{polynomial: [1.4537, 0.002], unit: kJ/(kg K), temperature_unit: K}",
    ],
)
def test_every_form_of_one_fluid(read, cp):
    fluid, mistakes = read(f"{{cp: {cp}, freezing_point: -20}}")
    assert not mistakes
    assert np.diff(fluid.enthalpy([0, 100])) == pytest.approx(210_000)
    assert (fluid.has_density, fluid.freezing_point) == (False, -20)
    assert level_name(fluid.density_quality(50)) == "bad"


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ("0,2000\n100,2200\n", ""),
        ("cp,Temperature\n2000,0\n2200,100\n", ""),
        ("T [K],cp [kJ/(kg K)]\n273.15,2.0\n373.15,2.2\n", ""),
        ("temperature_F,cp (J/(kg K))\n32,2000\n212,2200\n", ""),
        ("T;cp\r\n°C;kJ/(kg·K)\r\n0;2,0\r\n100;2,2\r\n".encode("cp1252"), ""),
        ("rho,cp,T\n900,2000,0\n850,,50\n800,2200,100\n", ", columns: [T, cp]"),
        ("rho,cp,T\n900,2000,0\n800,2200,100\n", ", columns: [3, 2]"),
    ],
)
def test_table_files_as_people_keep_them(read, table, keys):
    fluid, mistakes = read(f"{{cp: {{file: cp.csv{keys}}}}}", table)
    assert not mistakes
    assert fluid.range == pytest.approx((0, 100))
    assert fluid.cp(50) == pytest.approx(2100)


def test_a_range_narrows_a_table(read):
    fluid, _ = read("{cp: [[0, 2000], [100, 2200]], range: [-10, 50]}")
    assert (fluid.range, fluid.cp(25)) == ((0, 50), 2050)


@pytest.mark.parametrize(
    ("entry", "table", "message"),
    [
        ("{cp: [1.509, 0.002496]}", None, "looks like kJ/(kg K)"),
        ("{cp: 2000, density: 0.9}", None, "looks like g/cm3"),
        ("{cp: [2000, -10], range: [0, 400]}", None, "must be positive"),
        ("{cp: [7.888e-4, 2.496, 1509], range: [12, 400]}", None, "constant term comes first"),
        ("{cp: [1e308, 1e308, 1e308]}", None, "cp runs from"),
        ("{cp: {polynomial: [2000], unit: kJ/(kg K)}}", None, "check the unit"),
        ("{cp: {polynomial: [2000], unit: kg/s}}", None, "a unit of heat capacity"),
        ("{cp: [[2000, 200], [2500, 400]]}", None, "temperature comes first"),
        ("{cp: [[0, 2000]]}", None, "at least two"),
        ("{cp: [[0, 2000], [0, 2100]]}", None, "two values"),
        ("{cp: [[3700, 120], [3900, 180]]}", None, "temperature comes first"),
        ("{cp: [[0, 2000], [50, 2100]], range: [60, 90]}", None, "outside the fluid's range"),
        ("{cp: 2000, range: [-500, 100]}", None, "must lie within"),
        ("{cp: 2000, freezing_point: 400, max_temperature: 12}", None, "below max_temperature"),
        ("{cp: {unit: J/(kg K)}}", None, "exactly one of"),
        ("{cp: plenty}", None, "expected a number"),
        ("{cp: {file: none.csv}}", None, "cannot read 'none.csv'"),
        ("{cp: {file: cp.csv}}", "T,rho,cp\n0,900,2000\n9,890,2010\n", "3 columns"),
        ("{cp: {file: cp.csv}}", "T,cp\n0,2000\n50,2l00\n90,2200\n", "cp.csv:3: expected a number"),
        ("{cp: {file: cp.csv}}", "T,cp\n0,2000\n,2100\n90,2200\n", "cp.csv:3: the value 2100 has no temperature"),
        ("{cp: {file: cp.csv, columns: [1, 1]}}", "T,cp\n200,2000\n300,2100\n", "different columns"),
        ("{cp: {file: cp.csv, temperature_unit: degC}}", "T [K],cp\n300,2000\n400,2100\n", "heading says K"),
    ],
)
def test_mistakes_name_their_line_and_cause(read, entry, table, message):
    fluid, mistakes = read(entry, table)
    assert fluid is None
    assert [(mistake.line, message in mistake.message) for mistake in mistakes] == [(6, True)], mistakes


def energy_kwh(fluid, flow, inlet, outlet):
    return np.nansum(flow * fluid.density(inlet) * (fluid.enthalpy(outlet) - fluid.enthalpy(inlet))) * 60 / 3.6e6


def test_the_fhw_tables_give_the_owners_energy(read):
    folder = shared("data/fhw-arcon-south")
    cp, density = (folder / f"Pekasolar, pdf export, {name}.csv" for name in ("heat capacity", "density"))
    fluid, _ = read(f"{{cp: {{file: '{cp}', unit: kJ/(kg K)}}, density: {{file: '{density}', columns: [X, Y]}}}}")
    rows = pd.read_csv(next(folder.glob("FHW*.csv")), sep=";").dropna(subset=["te_in", "te_out"])
    inlet, outlet = rows.te_in - 273.15, rows.te_out - 273.15
    assert energy_kwh(fluid, rows.vf, inlet, outlet) == pytest.approx(8426.3, rel=1e-3)
    assert max(fluid.quality(outlet).max(), fluid.density_quality(inlet).max()) < 0x80


def test_the_condat_tables_give_the_weeks_energy(read):
    folder = shared("data/condat")
    cp, density = (
        f"{{file: '{folder}/Coracon_SOL_5_{name}.csv', columns: [7, 8]}}" for name in ("heat_capacity", "density")
    )
    fluid, mistakes = read(f"{{cp: {cp}, density: {density}}}")
    assert not mistakes
    rows = pd.read_csv(next(folder.glob("Condat__2020-05*.csv")), sep=";", skiprows=[1])
    flow, inlet, outlet = (rows.filter(like=tag).iloc[:, 0] for tag in ("FT110.1", "TT140.6", "TT140.8"))
    assert energy_kwh(fluid, flow / 3600, inlet, outlet) == pytest.approx(122_503.5, rel=1e-3)
    assert level_name(fluid.quality(-50)) == "bad"
