"""What a folder of equipment declares about its kind of system."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from daq.config.sections import Variant
from daq.engine.systems.capabilities import Capability
from daq.engine.systems.part import Part


@dataclass(frozen=True)
class Card:
    """A list of readings on the overview. Roles that a system lacks are left out."""

    title: str
    labels: Mapping[str, str]
    """The card's labels, by role."""


@dataclass(frozen=True, kw_only=True)
class Kind(Variant):
    section: str = "systems"
    declare: Callable[[Part], None]
    """Declares the tags of one system."""
    capabilities: Collection[Capability] = ()
    overview: Sequence[Card] = ()
    summary: str | None = None
    """A module whose `columns` join the summaries; see `daq.analysis.summary.columns`."""
