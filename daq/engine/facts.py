"""What features tell each other while the graph is built, and the users of the engine afterwards."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from daq.core.errors import Mistake

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Fact(Generic[T]):
    """A key that carries the type of its value."""

    empty: Callable[[], T]
    """Makes the value that stands until a feature adds to it."""


class Facts:
    def __init__(self) -> None:
        self._values: dict[object, Any] = {}

    def __getitem__(self, fact: Fact[T]) -> T:
        if fact not in self._values:
            self._values[fact] = fact.empty()
        found: T = self._values[fact]
        return found

    def __setitem__(self, fact: Fact[T], value: T) -> None:
        self._values[fact] = value


NOTES = Fact[list[Mistake]](list)
"""What the plant file allows but its author should know. `daq check` and the daemon's log show these."""
