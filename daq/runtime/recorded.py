"""A history that stands in for a running daemon: for `daq view`, and for the logbook while none runs."""

import asyncio
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from daq.catalogue import CATALOGUE
from daq.config.web import WebSettings
from daq.core.actions import READING_ENTER
from daq.core.block import Block
from daq.core.errors import InputError, Refused
from daq.core.events import Action, Event
from daq.core.progress import Progress
from daq.core.times import DAY, MILLISECOND, iso
from daq.engine.engine import Engine
from daq.history import History, HistoryWriter
from daq.history.plants import stored_plant
from daq.history.store import Store
from daq.live import READ_ONLY, Listener
from daq.runtime.requests import settle
from daq.runtime.resume import resume
from daq.runtime.worker import Worker
from daq.web.server import WebServer

T = TypeVar("T")

_SECONDS_BETWEEN_LOOKS = 5


class RecordedPlant:
    """A `LivePlant` that stands still at the history's last row, and writes nothing."""

    recorded = scanning = True
    texts: Mapping[str, str] = {}
    troubles: Mapping[str, str] = {}

    def __init__(self, history: History) -> None:
        self.history, self.folder, self.worker = history, history.folder, Worker()
        self._listeners: dict[object, Listener] = {}
        self.position, self.engine, self.latest, self.latest_raw = self.read()

    def read(self) -> tuple[int, Engine, Block, Block]:
        history = self.history
        position, engine = history.position(), Engine(stored_plant(CATALOGUE, history))
        resume(engine, history)
        return position, engine, history.last_row(engine.tags), history.last_row(engine.raw_tags, raw=True)

    async def follow(self) -> None:
        """Shows what a replay or a logbook entry adds meanwhile."""
        while True:
            await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)
            if await asyncio.to_thread(self.history.position) != self.position:
                self.position, self.engine, self.latest, self.latest_raw = await asyncio.to_thread(self.read)
                for listener in list(self._listeners.values()):
                    listener([])

    @property
    def store(self) -> Store:
        raise Refused(READ_ONLY)

    cursors = store

    def now(self) -> int:
        return int(self.latest.times[-1]) if len(self.latest) else time.time_ns()

    def cause(self, tag: str) -> str:
        return ""

    def listen(self, listener: Listener) -> Callable[[], None]:
        def end() -> None:
            self._listeners.pop(end, None)

        self._listeners[end] = listener
        return end

    async def committed(self) -> None:
        raise Refused(READ_ONLY)

    async def submit(
        self, kind: str, target: str, by: str, comment: str = "", details: Mapping[str, Any] | None = None
    ) -> Sequence[Event]:
        raise Refused(READ_ONLY)

    async def in_worker(self, function: Callable[..., T], *arguments: Any) -> T:
        return await self.worker.call(function, *arguments)


class StoppedPlant(RecordedPlant):
    """One that takes actions, as the daemon would at this moment."""

    def __init__(self, history: History, progress: Progress) -> None:
        super().__init__(history)
        self._progress = progress

    def now(self) -> int:
        return max(time.time_ns() // MILLISECOND * MILLISECOND, super().now() if len(self.latest) else 0)

    async def submit(
        self, kind: str, target: str, by: str, comment: str = "", details: Mapping[str, Any] | None = None
    ) -> Sequence[Event]:
        action, last = Action(self.now(), kind, target, by, comment, details or {}), super().now()
        if kind == READING_ENTER and "at" not in action.details and action.time - last > DAY:
            ends = iso(last, self.engine.plant.site.timezone)
            raise InputError(f"the history ends at {ends}; say with --at when the reading was taken")
        with HistoryWriter(self.folder, self.engine.plant.settings.history) as writer:
            settle(writer, self._progress)
            # Only now is it certain that nobody else adds to the history.
            self.position, self.engine, self.latest, self.latest_raw = self.read()
            self.engine.check(action)
            _, events = self.engine.step(Block.empty(self.engine.raw_tags), [action])
            writer.append(events=events, actions=[action], state=self.engine.save())
            settle(writer, self._progress)
        return events


async def view(folder: Path, port: int | None, started: Callable[[str], object]) -> None:
    """Until it is cancelled. It serves this machine only, whatever the plant file says, and asks for no login."""
    with History(folder) as history:
        live = RecordedPlant(history)
        plant, web = (
            live.engine.plant,
            WebSettings.model_validate({} if port is None else {"listen": f"127.0.0.1:{port}"}),
        )
        server = WebServer(live)
        try:
            await server.configure(replace(plant, settings=plant.settings.model_copy(update={"web": web})))
            started(server.url)
            await live.follow()
        finally:
            await server.close()
            live.worker.close()
