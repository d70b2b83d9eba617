"""Runs SunPeek's ISO 24194 power check on FHW's year, as its own example does, and prints the result as JSON.

    python benchmarks/peers/sunpeek_power_check.py FHW_YEAR_CSV

It needs sunpeek and sunpeek-exampledata.
"""

import json
import sys

from sunpeek.common.utils import DatetimeTemplates
from sunpeek.core_methods.power_check.wrapper import run_power_check
from sunpeek.data_handling.wrapper import use_csv
from sunpeek.demo.demo_plant_script import get_demo_plant_nodata


def main(log: str) -> None:
    plant = get_demo_plant_nodata()
    use_csv(plant, csv_files=[log], timezone="utc", datetime_template=DatetimeTemplates.year_month_day)
    # Named, so that it does not try several ways in turn.
    found = run_power_check(plant, method=["iso"], formula=[2], use_wind=[True]).output.plant_output
    print(json.dumps({"slope": float(found.target_actual_slope.magnitude), "intervals": int(found.n_intervals)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
