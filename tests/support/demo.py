"""`daq demo` as a process of its own, and its plants offline."""

import select
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlsplit

from daq.core.times import parse_time
from daq.runtime.plants import load_plant
from daq.simulator.plants import model_class, plant_file
from tests.support.daemon import DaemonProcess
from tests.support.environment import running

MIDSUMMER_MORNING = parse_time("2024-06-21T10:10:00Z")
"""Ten o'clock in solar time at the trough plant's site."""


def simulated(name="trough", start=MIDSUMMER_MORNING, **parameters):
    """The model of a plant in config/, at the site that its file names."""
    return model_class(name)(plant=load_plant(plant_file(name)), start=start, **parameters)


@contextmanager
def demo(log_path, *words, command=(sys.executable, "-m", "daq"), **options):
    """Waits until it is serving. What it printed is in `.welcome`."""
    line = [*command, "demo", "--port", 0, *words]
    with log_path.open("w") as log, running(line, stdout=subprocess.PIPE, stderr=log, **options) as process:
        assert select.select([process.stdout], [], [], 200)[0], log_path.read_text()
        welcome = process.stdout.read1().decode()
        assert welcome.startswith("Dashboard: "), log_path.read_text()
        served = DaemonProcess(process, urlsplit(welcome.split()[1]).port, log_path)
        served.welcome = welcome
        yield served
