"""What the product's folders declare. The machinery asks for declarations by their type, and never names a folder."""

from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Catalogue:
    packages: tuple[str, ...]
    """Each has a tuple `DECLARES`. They are imported when a declaration is first asked for."""

    def of(self, kind: type[T]) -> list[T]:
        return [each for each in _declarations(self.packages) if isinstance(each, kind)]


@cache
def _declarations(packages: tuple[str, ...]) -> list[object]:
    return [each for package in packages for each in import_module(package).DECLARES]


@dataclass(frozen=True)
class ReportModule:
    """A module with a `REPORT`. Its docstring is the help of `daq report NAME`."""

    name: str
    module: str
    own_command: bool = False
    """Another command runs it, so `daq report` does not list it."""


@dataclass(frozen=True)
class SupplementModule:
    """A module whose `supplement(request, period)` adds a section to the reports that sum up a period of operation."""

    name: str
    """The key of its results in their JSON."""
    module: str


@dataclass(frozen=True)
class RouteModule:
    """A module whose `routes` join the HTTP API."""

    module: str
