"""The plant files in config/, replayed as a user would, against the figures of SunPeek and of SAM."""

import csv
import io

import numpy as np
from pytest import approx

from tests.support.commands import daq
from tests.support.environment import ROOT, shared


def replayed(name, folder, *tags):
    shared(f"data/{name}")
    outcome = daq("replay", ROOT / "config" / f"{name}.yaml", "--data", folder)
    assert outcome.status == 0, outcome.err
    rows = list(csv.DictReader(io.StringIO(daq("export", "--data", folder, "--tags", ",".join(tags)).out)))
    return [np.array([float(row[tag] or "nan") for row in rows]) for tag in tags]


def sam_column(name, column):
    (path,) = shared(f"data/{name}").glob("sam_*.csv")
    with path.open() as file:
        return np.array([float(row[column]) for row in csv.DictReader(file)])


def test_fhw_gives_sunpeeks_energy(tmp_path):
    tags = ("energy_total", "coverage_total", "incident", "steady", "efficiency_steady_total", "efficiency")
    energy, coverage, incident, steady, while_steady, now = replayed(
        "fhw-arcon-south", tmp_path, *(f"array.{tag}" for tag in tags)
    )
    assert energy[-1] == approx(8426.3, rel=0.001)
    assert coverage[-1] == approx(7 / 8, abs=0.001)
    assert np.nansum(incident) / 60 == approx(41.166 * 515.66, rel=0.002)
    assert steady.sum() > 60
    assert while_steady[-1] == approx(np.average(now[steady == 1], weights=incident[steady == 1]), rel=1e-5)


def test_sam_trough(tmp_path):
    energy, incident = replayed("sam-trough", tmp_path, "field.energy_total", "field.incident")
    assert energy[-1] == approx(46_860.5e3, rel=0.002)
    theirs = sam_column("sam-trough", "qinc_costh")
    # SAM writes an incidence of 0 while its collectors are stowed.
    tracking = sam_column("sam-trough", "Theta_ave") > 0
    assert tracking.sum() > 120
    assert incident[tracking] == approx(theirs[tracking] * 1e3, rel=0.002)


def test_sam_tower(tmp_path):
    energy, coverage, efficiency = replayed(
        "sam-tower", tmp_path, "tower.energy_total", "tower.coverage_total", "tower.efficiency"
    )
    assert energy[-1] == approx(52_072.5e3, rel=0.002)
    assert coverage[-1] == 1
    settled = (sam_column("sam-tower", "n_op_modes") == 1) & (sam_column("sam-tower", "Q_thermal") > 100)
    theirs = sam_column("sam-tower", "Q_thermal")[settled] / sam_column("sam-tower", "q_dot_rec_inc")[settled]
    assert efficiency[settled] == approx(theirs, rel=0.002)
