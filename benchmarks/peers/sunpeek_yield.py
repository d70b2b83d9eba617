"""Runs SunPeek's energy-yield check on FHW's two unseen fortnights, and writes its simulated power as CSV.

    python benchmarks/peers/sunpeek_yield.py FHW_YEAR_CSV OUTPUT_CSV

It needs sunpeek with jax, diffrax and pytest, and sunpeek-exampledata.
"""

import sys

import pandas as pd
from sunpeek.core_methods.dcam_lite_collective.main import run_energy_yield_check
from sunpeek.data_handling.wrapper import use_dataframe
from sunpeek.demo.demo_plant_script import get_demo_plant_nodata

FORTNIGHTS = (("2017-06-01", "2017-06-14"), ("2017-08-12", "2017-08-25"))


def main(log: str, output: str) -> None:
    year, powers = pd.read_csv(log, sep=";", index_col=0, parse_dates=True).tz_localize("UTC"), []
    for first, last in FORTNIGHTS:
        plant = get_demo_plant_nodata()
        use_dataframe(plant, year[first:last].copy())
        found = run_energy_yield_check(plant.arrays[0], use_wind=[False]).output
        print(first, found.n_intervals, found.yield_measured, found.yield_estimated, flush=True)
        for interval in found.interval_outputs:
            if interval.simulation_successful:
                powers.append(interval.tp_sp_simulated.pint.to("W/m**2").pint.magnitude)
    pd.concat(powers).rename("power").to_csv(output, index_label="time")


if __name__ == "__main__":
    main(*sys.argv[1:])
