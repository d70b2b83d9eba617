"""What a folder of equipment declares about its kind of system."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

from daq.config.sections import Variant
from daq.engine.facts import Facts
from daq.engine.systems.capabilities import Capability
from daq.engine.systems.info import SystemInfo
from daq.engine.systems.part import Part


@dataclass(frozen=True)
class Card:
    """A list of readings on the overview. Roles that a system lacks are left out."""

    title: str
    labels: Mapping[str, str] = field(default_factory=dict)
    """The card's labels, by role."""
    more: Callable[[Facts, SystemInfo], Mapping[str, str]] | None = None
    """Gives the labels of further readings, by tag. What is not a tag is left out."""
    tiled: bool = False
    """The readings are of one kind, and are shown side by side."""


@dataclass(frozen=True)
class Stage:
    """A step of the energy's path from the sun to the grid or the process."""

    place: int
    """Stages are shown in this order: the sun is 0, collected heat 10, storage 20 and the plant's product 40."""
    title: str
    role: str
    """A system without this role has no such stage."""
    notes: Mapping[str, str] = field(default_factory=dict)
    """The labels of further readings, by role."""


@dataclass(frozen=True, kw_only=True)
class Typical:
    """A usual field of this kind, by which `daq init --from` recognises one in a log and guesses its size."""

    sunlight: str
    """The key of the irradiance that it needs."""
    hotter_than: float = -math.inf
    """The outlet in degC. Of the kinds that fit a log, the one with the highest limit is proposed."""
    may_have_subfields: bool = True
    fluid: str
    cp: float
    """The specific heat, in kJ/(kg K)."""
    density: float
    peak_efficiency: float
    meters_volume: bool = False
    """A flow whose name and unit say nothing else is a volume flow."""
    keys: Mapping[str, str] = field(default_factory=dict)
    """Further keys, with their usual values."""
    advice: str = ""
    """A comment for the proposed plant file."""


@dataclass(frozen=True, kw_only=True)
class Kind(Variant):
    section: str = "systems"
    declare: Callable[[Part], None]
    """Declares the tags of one system."""
    capabilities: Collection[Capability] = ()
    overview: Sequence[Card] = ()
    path: Sequence[Stage] = ()
    typical: Typical | None = None
    """Without it, the kind is never proposed for a log."""
    summary: str | None = None
    """A module whose `columns` join the summaries; see `daq.analysis.summary.columns`."""
