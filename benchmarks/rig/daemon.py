"""`daq run` from this checkout, as a process of its own."""

import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import yaml

from benchmarks.rig import plants
from benchmarks.rig.plants import Tree
from benchmarks.rig.processes import Usage, measured
from daq.core.block import Block
from daq.core.quality import is_held
from daq.core.times import SECOND
from daq.history import History
from tests.support.daemon import DaemonProcess, daemon
from tests.support.environment import ROOT, free_port, wait_until

ENVIRONMENT = os.environ | {"PYTHONPATH": f"{ROOT}:{ROOT / 'drivers'}"}


class _PlainDumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True


def write_plant(path: Path, **sections: object) -> Path:
    path.write_text(yaml.dump({"version": 1, "site": plants.site()} | sections, Dumper=_PlainDumper, sort_keys=False))
    return path


def command(*arguments: object) -> Usage:
    return measured([sys.executable, "-m", "daq", *arguments], env=ENVIRONMENT)


class Daemon:
    served: DaemonProcess
    pid: int

    def __init__(self, folder: Path, **sections: Tree) -> None:
        self.port, self.data = free_port(), folder / "history"
        self._sections = sections | {"site": plants.site(), "web": {"listen": f"127.0.0.1:{self.port}"}}
        self.plant = write_plant(folder / "plant.yaml", **self._sections)

    def change(self, **sections: Tree) -> None:
        self._sections |= sections
        write_plant(self.plant, **self._sections)

    @contextmanager
    def running(self, **options: object) -> Iterator["Daemon"]:
        """Enters once every link is up."""
        options |= {"env": ENVIRONMENT, "start_new_session": True}
        with daemon(self.plant, self.data, self.port, **options) as self.served:
            self.pid = self.served.process.pid
            wait_until(self._linked, "the daemon's links", 300)
            yield self
            assert self.served.process.poll() is None, self.plant.with_suffix(".log").read_text()[-2000:]

    def _linked(self) -> bool:
        time.sleep(0.5)
        return set(self.metric("daq_link_up")) == {1}

    def metric(self, name: str) -> list[float]:
        text = self.served.request("/metrics")[1]
        return [float(number) for number in re.findall(rf"^{name}(?:{{.*}})? (\S+)$", text, re.MULTILINE)]

    def rows(self, tags: list[str], start: float | None = None, end: float | None = None) -> Block:
        """From the history. The period is in seconds since 1970."""
        with History(self.data) as history:
            return history.read(tags, *(moment and int(moment * SECOND) for moment in (start, end)))

    def has_value(self, tag: str) -> bool:
        with History(self.data) as history:
            return bool(np.isfinite(history.last_row([tag]).values).any())

    def missed(self, start: float, end: float) -> tuple[int, int]:
        """Scans that have no row in the history, and polls that had not ended when their row closed."""
        rows, late = self.rows([], start, end), 0
        with History(self.data) as history:
            tags = history.tags(1)
        for source in self._sections["sources"]:
            # A source's last point is the last to be read.
            if last := [tag for tag in tags if tag.startswith(f"p_{source}_")][-1:]:
                late += int(is_held(self.rows(last, start, end).quality).sum())
        return int(end) - int(start) - len(rows), late

    def scan_times(self, start: float, end: float) -> str:
        times = self.rows(["daq.scan_time"], start, end).values * 1000
        return f"median {np.nanmedian(times):.0f} ms, longest {np.nanmax(times):.0f} ms"
