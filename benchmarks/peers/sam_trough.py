"""Runs SAM's physical trough at 5-minute steps, and writes its rows as CSV. It needs nrel-pysam, pandas and pvlib.

    python benchmarks/peers/sam_trough.py FHW_YEAR_CSV OUTPUT_CSV

The weather is the DNI and the air that were measured at FHW in Graz, as a real sky with real clouds. The plant is
SAM's default one, with storage enough that it seldom defocuses.
"""

import sys

import pandas as pd
from PySAM import TroughPhysical

FIRST_DAY, LAST_DAY = 150, 178
OUTPUTS = [
    "beam",
    "tdry",
    "m_dot_loop",
    "T_field_cold_in",
    "T_field_hot_out",
    "T_rec_cold_in",
    "T_rec_hot_out",
    "SCAs_def",
    "EqOpteff",
    "qinc_costh",
    "q_dot_rec_abs",
    "q_dot_rec_thermal_loss",
    "q_dot_piping_loss",
    "Theta_ave",
]


def main(weather: str, output: str) -> None:
    log = pd.read_csv(weather, sep=";", index_col=0, parse_dates=True, usecols=["timestamps_UTC", "rd_dni", "te_amb"])
    starts = pd.date_range("2017-01-01", periods=365 * 288, freq="5min")
    means = log.resample("5min").mean().reindex(starts)
    middles, count = starts + pd.Timedelta("150s"), len(starts)
    plant = TroughPhysical.default("PhysicalTroughSingleOwner")
    plant.Weather.solar_resource_data = {
        "lat": 47.047,
        "lon": 15.436,
        "tz": 0,
        "elev": 344,
        **{name: getattr(middles, name).tolist() for name in ("year", "month", "day", "hour")},
        "minute": (middles.minute + 0.5).tolist(),
        "dn": means.rd_dni.fillna(0).clip(lower=0).tolist(),
        "tdry": (means.te_amb.ffill().bfill() - 273.15).tolist(),
        **{name: [value] * count for name, value in {"df": 0, "gh": 0, "wspd": 2, "tdew": 5, "pres": 975}.items()},
    }
    plant.value("tshours", 16)
    plant.value("time_start", FIRST_DAY * 86400)
    plant.value("time_stop", LAST_DAY * 86400)
    plant.value("time_steps_per_hour", 12)
    plant.execute()
    rows = (LAST_DAY - FIRST_DAY) * 288
    table = pd.DataFrame({name: plant.value(name)[:rows] for name in OUTPUTS}, starts[FIRST_DAY * 288 :][:rows])
    table["flow"] = table.pop("m_dot_loop") * plant.value("nLoops")
    table.to_csv(output, index_label="start")
    print({name: plant.value(name) for name in ("total_aperture", "loop_optical_efficiency", "IAM_matrix")})


if __name__ == "__main__":
    main(*sys.argv[1:])
