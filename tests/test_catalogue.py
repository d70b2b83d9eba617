"""A new kind of system takes one folder and one line of the catalogue."""

import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from daq.catalogue import CATALOGUE
from daq.engine.systems.kinds import Kind
from tests.support.commands import Outcome
from tests.support.environment import ROOT
from tests.support.plants import plant_text

FOLDER = {
    "__init__.py": """
        from typing import Literal

        from daq.config.base import Formula
        from daq.config.systems import SystemSettings
        from daq.engine.systems.kinds import Card, Kind

        class HeaterSettings(SystemSettings):
            kind: Literal["heater"]
            fuel: Formula

        def declare(system):
            system.measure("fuel", "kW", "Fuel that is burnt")

        CARD = Card("Heater", {"fuel": "Fuel"})
        DECLARES = (Kind(settings=HeaterSettings, declare=declare, overview=(CARD,), summary="heater.summary"),)
        """,
    "summary.py": """
        from daq.analysis.integrals import integrals
        from daq.analysis.period import edges_of
        from daq.analysis.summary.columns import Quantity

        def columns(history, system, periods):
            found = integrals(history, [system.tags["fuel"]], edges_of(periods))
            return [Quantity("fuel_kwh", "Fuel", "kWh", found.integral[:, 0])]
        """,
}
WITH_ONE_MORE_LINE = """
import sys
from daq import catalogue
catalogue.CATALOGUE = catalogue.Catalogue((*catalogue.CATALOGUE.packages, "heater"))
from daq.cli.main import main
sys.exit(main())
"""


@pytest.fixture
def daq_with_heater(tmp_path):
    (tmp_path / "heater").mkdir()
    for name, text in FOLDER.items():
        (tmp_path / "heater" / name).write_text(textwrap.dedent(text))

    def run(*words):
        command = [sys.executable, "-c", WITH_ONE_MORE_LINE, *words]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return Outcome(done.returncode, done.stdout, done.stderr)

    return run


def test_a_kind_that_collects_no_sun_has_no_solar_columns(tmp_path, daq_with_heater):
    (tmp_path / "plant.yaml").write_text(plant_text("systems: {backup: {kind: heater, fuel: gas}}", gas="kW"))
    rows = [f"2024-06-21T{10 + minute // 60}:{minute % 60:02}:00Z,500" for minute in range(121)]
    (tmp_path / "log.csv").write_text("\n".join(["time,gas", *rows]))
    daq_with_heater("replay", "plant.yaml", "--data", "history")

    summary = ("report", "summary", "plant.yaml", "--data", "history")
    [day] = daq_with_heater(*summary, "--json").json()
    assert day["fuel_kwh"] == pytest.approx(1000, rel=0.01)
    assert set(day) == {"period", "system", "fuel_kwh", "start", "end", "status", "remarks"}
    for text in (daq_with_heater(*summary).out, daq_with_heater("report", "daily", *summary[2:]).out):
        assert "Fuel" in text
        assert not {"incident", "efficiency", "aperture"} & set(text.lower().split())


def test_the_machinery_names_no_kind():
    names = [f'"{kind.name}"' for kind in CATALOGUE.of(Kind)]
    wiring_and_folders = ("cli", "simulator", "equipment", "methods")
    files = [path for ending in ("py", "js") for path in Path(ROOT, "daq").rglob(f"*.{ending}")]
    machinery = [path for path in files if path.relative_to(ROOT).parts[1] not in wiring_and_folders]
    assert len(machinery) > 100
    assert [(path.name, name) for path in machinery for name in names if name in path.read_text("utf-8")] == []
