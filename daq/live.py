"""The running daemon, as outputs and the web server see it."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol, TypeAlias, TypeVar

from daq.core.block import Block
from daq.core.events import Event
from daq.engine.engine import Engine
from daq.history.reader import History
from daq.history.store import Store

T = TypeVar("T")

BACK_FILLED_EVENTS = "back-filled-events"
"""The stored list of the first and last positions of events that back-fills computed. Nobody is told of those."""
REPLAYED_UNTIL = "replayed-until"
"""In the store: the position up to which `daq replay` wrote. Nobody is notified of what lies before it."""
WRITTEN_REPORTS = "reports"
"""In the store: under `written`, what each daily and monthly report on disk was made from, by its path."""

READ_ONLY = "this is a view of a history, which changes nothing; for its logbook, use daq log with --data"

Listener: TypeAlias = Callable[[Sequence[Event]], None]


class LivePlant(Protocol):
    """Use it from the event loop only."""

    @property
    def engine(self) -> Engine:
        """For its plant, tags, facts and alarms; never step it. A reload puts another in its place."""

    @property
    def folder(self) -> Path:
        """The history."""

    @property
    def history(self) -> History:
        """Reads wait for the disk: call them in a thread."""

    @property
    def store(self) -> Store:
        """What outputs must remember, by name. Call it in a thread."""

    @property
    def cursors(self) -> Store:
        """Each output's position in the history, by the output's name. Call it in a thread."""

    @property
    def latest(self) -> Block:
        """The results of the last scan; no rows before the first."""

    @property
    def latest_raw(self) -> Block: ...

    @property
    def texts(self) -> Mapping[str, str]:
        """What each text point says."""

    @property
    def scanning(self) -> bool:
        """Whether scans are completing. This and `now` may be asked from any thread."""

    @property
    def recorded(self) -> bool:
        """It is no daemon, but a history that stands at its last row."""

    @property
    def troubles(self) -> Mapping[str, str]:
        """What is wrong with the daemon itself, in words, by subject: "reload", "history", "clock" or an output."""

    def now(self) -> int: ...

    def cause(self, tag: str) -> str:
        """Why a point has no reading, in its driver's words; empty if it has one."""

    def listen(self, listener: Listener) -> Callable[[], None]:
        """Calls `listener` with the new events after every scan and action. It must return at once.

        Returns the function that ends this.
        """

    async def committed(self) -> None:
        """Waits for the next commit to the history."""

    async def submit(
        self, kind: str, target: str, by: str, comment: str = "", details: Mapping[str, Any] | None = None
    ) -> Sequence[Event]:
        """Takes an action and returns once it is on disk. Raises `NotFound`, `Refused` or `NotStored`."""

    async def in_worker(self, function: Callable[..., T], *arguments: Any) -> T:
        """Runs heavy work in another process, where it cannot delay a scan. Everything passed must pickle."""


class NotStored(Exception):
    """An action took effect, but the history cannot be written, so a restart may lose it."""


class Output(Protocol):
    """A database, a publisher or a receiver of notifications. It outlives any reload that leaves its settings alone."""

    @property
    def online(self) -> bool | None:
        """None until it is known."""

    @property
    def trouble(self) -> str:
        """Why it is not online."""

    @property
    def backlog(self) -> float:
        """The age in seconds of the oldest data that it has not delivered."""

    async def run(self, live: LivePlant) -> None:
        """Until it is cancelled. It retries by itself."""

    async def finish(self) -> None:
        """Called while `run` still runs, after the last commit, to deliver what is left. It gets a few seconds."""
