"""Tanks and turbines against SAM's own figures, which are in the README of each data set."""

import pandas as pd
import pytest
from pytest import approx

from tests.support.commands import daq
from tests.support.environment import ROOT, shared

SAM = {
    "tower": {"charge": 23256.7, "discharge": 23320.0, "heat": 52910.2, "gross": 22165.3, "net": 20695.5},
    "trough": {"charge": 15725.4, "discharge": 15564.1, "heat": 46878.5, "gross": 17069.4, "net": 15559.9},
}


@pytest.mark.parametrize("kind", SAM)
def test_energies_losses_and_starts(tmp_path, kind):
    sam = pd.read_csv(next(shared(f"data/sam-{kind}").glob("sam_*.csv")))
    words = ROOT / "config" / f"sam-{kind}-whole.yaml", "--data", tmp_path
    assert daq("replay", *words).status == 0
    store, turbine = (daq("report", name, *words, "--json").json() for name in ("storage", "power-block"))
    assert {key: (store | turbine)[f"{key}_kwh"] / 1e3 for key in SAM[kind]} == approx(SAM[kind], abs=0.1)
    assert turbine["parasitic_other_kwh"] == approx(0, abs=5)
    assert store["findings"] == []
    assert store["standing_loss_kw"] == approx(sam.tank_losses.mean() * 1e3, rel=0.02)
    # SAM spends the same heat on every start.
    each, within = {"tower": (139.6, 0.01), "trough": (62.4, 0.06)}[kind]
    assert turbine["start_heat_kwh"] / 1e3 / turbine["starts"] == approx(each, rel=within)

    exported = daq("export", "--data", tmp_path, "--tags", "store.usable").out.splitlines()[1:]
    usable = pd.Series([float(line.split(",")[1]) / 1e3 for line in exported])
    assert usable.sum() == approx(sam.e_ch_tes.sum(), rel=0.01)
