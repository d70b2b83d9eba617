"""Runs SAM's molten-salt linear Fresnel plant, replays its output, and prints heliodaq's figures beside SAM's.

    python benchmarks/sam_fresnel.py PYTHON

PYTHON is an interpreter that has nrel-pysam. The weather is a clear sky at Blythe, California, from pvlib.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from pvlib.location import Location

SITE = {"latitude": 33.61, "longitude": -114.58, "elevation": 82}
COLUMNS = {
    "beam": "W/m2", "m_dot_field_delivered": "kg/s", "T_field_cold_in": "degC", "T_field_hot_out": "degC",
    "mass_tes_hot": "kg", "mass_tes_cold": "kg", "T_tes_hot": "degC", "T_tes_cold": "degC", "q_ch_tes": "MW",
    "q_dc_tes": "MW", "m_dot_pc": "kg/s", "T_pc_in": "degC", "T_pc_out": "degC", "P_cycle": "MW", "P_out_net": "MW",
}  # fmt: skip
RESULTS = ["EqOpteff", "q_dot_htf_sf_out", "q_pb", "e_ch_tes", "n_op_modes", "solzen"]
RUN_SAM = """
import json, sys
from PySAM import FresnelPhysical
model = FresnelPhysical.default("MSLFSingleOwner")
model.Weather.file_name = "weather.csv"
model.execute()
found = {name: getattr(model.Outputs, name) for name in sys.argv[1:]}
optics = model.ColRec
peak = optics.TrackingError * optics.GeomEffects * optics.reflectivity * optics.Dirt_mirror * optics.Error
peak *= model.Outputs.opt_derate
with open("sam.json", "w") as file:
    json.dump([found, model.Outputs.total_Ap, peak, model.ColRec.OpticalTable], file)
"""


def weather() -> str:
    times = pd.date_range("2019-01-01 00:30", periods=8760, freq="h", tz="Etc/GMT+8")
    sky = Location(SITE["latitude"], SITE["longitude"], altitude=SITE["elevation"]).get_clearsky(times)
    columns = {name: getattr(times, name) for name in ("year", "month", "day", "hour", "minute")}
    columns |= {"dni": sky.dni, "dhi": sky.dhi, "ghi": sky.ghi}
    steady = {"tdry": 25, "twet": 15, "tdew": 8, "rh": 34, "pres": 1003, "wspd": 3, "wdir": 180}
    place = "Source,Latitude,Longitude,Time Zone,Elevation\npvlib,{latitude},{longitude},-8,{elevation}\n".format(
        **SITE
    )
    return place + pd.DataFrame({name: list(each) for name, each in columns.items()} | steady).to_csv(index=False)


def plant(aperture: float, table: np.ndarray, heel: float) -> dict:
    def tank(name: str) -> dict:
        return {"mass": f"mass_tes_{name}", "temperature": f"T_tes_{name}", "heel": heel}

    field = {"kind": "fresnel", "aperture": aperture, "fluid": "salt", "dni": "beam", "flow": "m_dot_field_delivered"}
    field |= {"inlet": "T_field_cold_in", "outlet": "T_field_hot_out", "ambient": 25}
    field |= {"transversal": table[1, 1:].tolist(), "longitudinal": table[1:, 1].tolist()}
    turbine = {"kind": "power-block", "fluid": "salt", "flow": "m_dot_pc", "inlet": "T_pc_in", "outlet": "T_pc_out"}
    store = {"kind": "storage", "fluid": "salt", "reference": 293, "hot": tank("hot"), "cold": tank("cold")}
    points = {name: {"column": name, "unit": unit} for name, unit in COLUMNS.items()}
    return {
        "version": 1,
        "site": {"name": "SAM Fresnel", **SITE, "timezone": "UTC-8"},
        "sources": {"sam": {"driver": "logfile", "path": "sam.csv", "time": {"stamp": "end"}, "points": points}},
        # SAM's Hitec solar salt.
        "fluids": {"salt": {"cp": [1443, 0.172], "range": [200, 600]}},
        "systems": {"field": field, "store": store, "turbine": turbine | {"gross": "P_cycle", "net": "P_out_net"}},
    }


def main(folder: Path) -> None:
    def daq(*words: str) -> None:
        subprocess.run([sys.executable, "-m", "daq", *words, "--data", "history"], cwd=folder, check=True)

    (folder / "weather.csv").write_text(weather())
    subprocess.run([sys.argv[1], "-c", RUN_SAM, *COLUMNS, *RESULTS], cwd=folder, check=True)
    found, aperture, peak, table = json.loads((folder / "sam.json").read_text())
    sam = pd.DataFrame(found, pd.date_range("2019-01-01 01:00", periods=8760, freq="h", tz="Etc/GMT+8", name="time"))
    sam.to_csv(folder / "sam.csv")
    (folder / "plant.yaml").write_text(yaml.safe_dump(plant(aperture, np.array(table), float(sam.mass_tes_hot.min()))))
    daq("replay", "plant.yaml")
    daq("export", "--tags", "field.ani,field.power,store.usable,turbine.heat", "--output", "ours.csv")
    ours = pd.read_csv(folder / "ours.csv").set_index(sam.index)

    # In an hour of several operating modes, SAM's means of flow and temperature do not multiply to its power.
    plain, sunny = sam.n_op_modes == 1, sam.EqOpteff > 0
    # SAM stows the mirrors for a part of the hours in which the sun is low.
    high = sam.solzen < 70
    pairs = {
        "Irradiance after both modifiers": (ours["field.ani"], sam.beam * sam.EqOpteff / peak, plain & high),
        "The field's heat": (ours["field.power"] / 1e3, sam.q_dot_htf_sf_out, plain & sunny),
        "Usable heat in store": (ours["store.usable"] / 1e3, sam.e_ch_tes, sam.e_ch_tes > 0),
        "Heat to the turbine": (ours["turbine.heat"] / 1e3, sam.q_pb, plain & (sam.q_pb > 0)),
    }
    for name, (mine, theirs, rows) in pairs.items():
        error = np.sqrt(((mine - theirs)[rows] ** 2).mean()) / theirs[rows].mean()
        print(f"{name}: {mine[rows].sum() / theirs[rows].sum():.4f} of SAM's in {rows.sum()} hours, {error:.2%} rms")
    print(f"SAM's optical efficiency is {peak:.3f}. A fit of March gives:", flush=True)
    daq("fit", "plant.yaml", "--from", "2019-03-01", "--to", "2019-04-01", "--output", "model.yaml")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
