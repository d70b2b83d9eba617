"""A small flat-plate field whose logs can be cut up and imported in any order, with its energy worked out by hand."""

import multiprocessing
import os
import signal
from contextlib import contextmanager
from itertools import count

import numpy as np

from daq.core.times import HOUR, MINUTE, iso, parse_time
from daq.history import History
from daq.history.database import Database
from tests.support.commands import daq
from tests.support.plants import SITE

START = parse_time("2024-06-01T00:00+02:00")
STEP = 30 * MINUTE
DAY_ROWS = 48
CP = 4.0

PLANT = """\
version: 1
{site}
{top}
sources:
  log:
    driver: logfile
    path: log.csv
    time: {{columns: [time]}}
    points:
      {flow}: {{column: flow, {flow_keys}}}
      t_in: {{column: t_in, unit: degC}}
      t_out: {{column: t_out, unit: degC}}
      sun: {{column: sun, unit: W/m2}}
signals:
  clean: {{manual: {{default: 1}}}}
  washed: {{formula: integral(clean) / 1h}}
  pumped: {{formula: integral({flow}) / 1h}}
{signals}
fluids:
  water4: {{cp: [4000], density: [1000], range: [0, 200]}}
systems:
  field: {{kind: trough, aperture: 1000, axis: north-south, fluid: water4, dni: sun, flow: {flow}, inlet: t_in,
          outlet: t_out}}
alarms:
  hot: {{when: t_out > 85}}
"""


def write_plant(path, flow="flow", flow_keys="unit: kg/s", top="", signals=""):
    path.write_text(PLANT.format(site=SITE, flow=flow, flow_keys=flow_keys, top=top, signals=signals))
    return path


def flow_at(rows):
    return 2 + np.asarray(rows) % 5


def rise_at(rows):
    return 20 + np.asarray(rows) % 11


def write_log(path, rows, flow_factor=1):
    lines = [
        f"{iso(START + row * STEP)},{flow_at(row) * flow_factor},60,{60 + rise_at(row)},{700 + row % 7}" for row in rows
    ]
    path.write_text("\n".join(["time,flow,t_in,t_out,sun", *lines, ""]))
    return path


def energy_of(rows):
    """kWh of these rows, each standing for the step before it."""
    return float((flow_at(rows) * CP * rise_at(rows)).sum() * STEP / HOUR)


def imported(plant, data, rows, *options, flow_factor=1):
    log = write_log(data.parent / "part.csv", rows, flow_factor)
    outcome = daq("replay", plant, log, "--data", data, "--json", *options)
    assert outcome.status == 0, outcome.err
    return outcome.json()


def column(data, tag):
    with History(data) as history:
        return history.read([tag]).values[:, 0]


def daily_energy(plant, data):
    return [
        day["energy_kwh"] for day in daq("report", "summary", plant, "--data", data, "--by", "day", "--json").json()
    ]


def killed_at(commit, *words):
    """Runs a command in a process that gets SIGKILL just before that commit to any history. True if it came to that."""

    def run():
        commits, transaction = count(), Database.transaction

        @contextmanager
        def fatal(database):
            outermost = not database.connection.in_transaction
            with transaction(database) as connection:
                changes = connection.total_changes
                yield connection
                if outermost and connection.total_changes != changes and next(commits) == commit:
                    os.kill(os.getpid(), signal.SIGKILL)

        Database.transaction = fatal
        os._exit(daq(*words).status)

    process = multiprocessing.get_context("fork").Process(target=run)
    process.start()
    process.join()
    assert process.exitcode in (0, -signal.SIGKILL)
    return process.exitcode != 0
