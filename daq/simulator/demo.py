"""Runs the real daemon on a simulated plant, after filling its history."""

import json
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from importlib import import_module
from pathlib import Path

import numpy as np

from daq.config.web import split_address
from daq.core.errors import InputError
from daq.core.events import Event
from daq.core.progress import Progress
from daq.core.quality import HELD
from daq.core.times import MINUTE, SECOND, start_of_day, to_datetime
from daq.engine.engine import Engine
from daq.engine.stow.description import STOWS
from daq.history import HistoryWriter
from daq.runtime.daemon import Daemon, run_loop, serve
from daq.runtime.plants import read_plant
from daq.runtime.recorder import Commit
from daq.runtime.replay import replay
from daq.runtime.scanning import Scanner
from daq.simulator import offline, relocation
from daq.simulator.model import Model
from daq.simulator.plants import model_class, plant_file
from daq.simulator.servers.process import Servers, servers

_LEAST_HISTORY = 30 * MINUTE
_AT_FULL_RATE = 5 * MINUTE
_MARKER = "demo.json"


@dataclass(frozen=True)
class EarlierRun:
    name: str
    start: int
    """When its scenario began."""


def earlier_run(folder: Path) -> EarlierRun | None:
    """None unless a demo has run in this folder."""
    try:
        return EarlierRun(**json.loads((folder / _MARKER).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


@dataclass(frozen=True)
class Demo:
    name: str
    folder: Path
    """For the plant file, its further files and the history: an empty one, or one that this demo has run in."""
    port: int | None = None
    skip: int = 0
    """How much of the scenario has passed when the daemon starts."""
    days: int | None = None
    """The days of history before today. With 0 there is only the last half hour."""

    @property
    def plant_path(self) -> Path:
        return self.folder / f"{self.name}.yaml"

    def run(self, progress: Progress, announce: Callable[[str, Model], object]) -> None:
        """Runs until SIGTERM or SIGINT. `announce` is given the dashboard's address once the daemon is serving."""
        earlier = earlier_run(self.folder)
        model = self._take_up(earlier) if earlier else self._set_up(time.time_ns() - self.skip)
        with servers(self.name, self.plant_path) as instruments:
            plant = read_plant(self.plant_path)
            engine = Engine(plant)
            if earlier:
                instruments.wait_until_listening()
                instruments.begin(model.start, model.seed)
            else:
                model = self._fill_history(replace(model, plant=plant), instruments, progress)
                self._write({_MARKER: json.dumps({"name": self.name, "start": model.start}).encode()})

            def started(daemon: Daemon) -> None:
                if not earlier:
                    _join(daemon.scanner, model)
                _pass_on_demands(daemon.scanner, instruments)
                announce(daemon.web.url, model)

            run_loop(serve(engine, self.folder, started))

    def _set_up(self, start: int) -> Model:
        original = plant_file(self.name)
        text = relocation.on_free_ports(relocation.moved(original.read_text("utf-8"), start), self.port)
        self._write({self.plant_path.name: text.encode()})
        named = read_plant(original).files
        self._write({name: content for name, content in named.items() if (original.parent / name).is_file()})
        model = model_class(self.name)(plant=read_plant(self.plant_path), start=start, scripted=True)
        self._write({name: content.encode() for name, content in model.files().items()})
        return model

    def _take_up(self, earlier: EarlierRun) -> Model:
        """The plant file stays as the user left it, but for its ports. The simulated plant has run on meanwhile."""
        # Opening the history refuses a folder whose demo is still running, before its file is touched.
        with HistoryWriter(self.folder, (plant := read_plant(self.plant_path)).settings.history):
            before = split_address(plant.settings.web.listen or "")[1] or relocation.USUAL_PORT
            text = relocation.on_free_ports(self.plant_path.read_text("utf-8"), self.port, before)
            self._write({self.plant_path.name: text.encode()})
        model = model_class(self.name)(plant=read_plant(self.plant_path), start=earlier.start, scripted=True)
        known = model.truth(np.array([earlier.start]))
        if unknown := next((point.tag for point in model.points if point.tag not in known), None):
            raise InputError(
                f"{self.plant_path}: the simulated plant has no instrument for the point '{unknown}'; "
                "keep the demo's points under their names, and add your own as signals"
            )
        return model

    def _write(self, files: Mapping[str, bytes]) -> None:
        for name, content in files.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_bytes(content)

    def _fill_history(self, model: Model, instruments: Servers, progress: Progress) -> Model:
        """Returns the model of the live run: its scenario starts only once the slow work is done."""
        days = len(model.past) if self.days is None else self.days
        zone = model.plant.site.timezone
        first_day = to_datetime(model.start, zone).date() - timedelta(days)
        first = start_of_day(first_day, zone) if days else model.start - _LEAST_HISTORY
        times = offline.row_times(model, first, model.start, *model.history_steps)

        def steps() -> Iterator[offline.Step]:
            nonlocal model
            with progress("simulating the history", len(times)) as advance:
                yield from offline.steps(model, times, advance=advance)
            # Loaded now, it does not hold up the first poll.
            import_module("asyncua")
            instruments.wait_until_listening()
            now = time.time_ns()
            model = replace(model, start=now // SECOND * SECOND - self.skip)
            instruments.begin(model.start, model.seed)
            yield from _catching_up(model, int(times[-1]), now)

        with HistoryWriter(self.folder, model.plant.settings.history) as writer:
            replay(Engine(model.plant), steps(), writer)
        return model


def _catching_up(model: Model, last: int, end: int) -> Iterator[offline.Step]:
    """The rows after `last`. The final minutes have one for every scan, and so have the scenario's upsets."""
    times = offline.row_times(model, last, end, model.plant.settings.scan)
    upsets = (times >= model.start) & (times <= model.start + _AT_FULL_RATE)
    kept = upsets | (times > end - _AT_FULL_RATE) | (times % model.history_steps[0] == 0)
    return offline.steps(model, times[kept], last)


def _join(scanner: Scanner, model: Model) -> None:
    """Adds the rows between the history's end and the first scan, and holds their readings until the first poll."""
    engine, scan = scanner.engine, model.plant.settings.scan
    assert engine.last_time is not None
    for raw, actions in _catching_up(model, engine.last_time, scanner.clock.next_row_time - scan):
        scanner.recorder.put(Commit(raw, *engine.step(raw, actions), actions=actions))
    last = offline.raw_block(model, np.array([engine.last_time]))
    for poller in scanner.acquisition.pollers.values():
        held = last.select(tuple(point.tag for point in poller.plan.points))
        poller.readings.put(slice(None), held.values[0], held.quality[0] | HELD)


def _pass_on_demands(scanner: Scanner, instruments: Servers) -> None:
    sent: dict[str, bool] = {}

    def after_scan(_: Sequence[Event]) -> None:
        row = scanner.latest
        if not len(row):
            return
        tags = [
            part.demand for stow in scanner.engine.facts[STOWS].values() for part in (stow.field, *stow.rows.values())
        ]
        demands = {tag: bool(row.column(tag)[0][0] == 1) for tag in tags}
        if changed := {tag: demanded for tag, demanded in demands.items() if sent.get(tag) != demanded}:
            sent.update(changed)
            instruments.obey(int(row.times[0]), changed)

    scanner.listen(after_scan)
