"""What stow supervision publishes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from daq.engine.facts import Fact

# Controllers and histories hold the codes of these, so their order may never change. It also breaks ties.
CAUSES = (
    "low_insolation",
    "no_demand",
    "high_wind",
    "power_loss",
    "pump_failure",
    "overtemperature",
    "boiler_level",
    "boiler_pressure",
    "lost_reading",
)
"""Bit 0, 1, 2... of `causes`, and code 1, 2, 3... of `cause` and `first_cause`."""
ORDINARY = CAUSES[:2]
"""States of a healthy plant, which raise no alarm."""
UNEXPLAINED = "unexplained"
"""The cause in the totals of time in stow while nothing demands it."""
STATES = ("tracking", "night", "low_sun", "no_demand", "stow_demanded", "stowed", "stowed_unexplained")


@dataclass(frozen=True)
class StowTags:
    """The names of the tags of a field or of one row. Only `stowed` can be bad."""

    demand: str
    first_cause: str
    """The cause that began the present demand, even if it has gone."""
    cause: str
    """The oldest of the present causes."""
    causes: str
    state: str
    stowed: str | None
    """None without position feedback."""


@dataclass(frozen=True)
class CauseTotals:
    """The names of tags, in seconds of the whole field's daylight and in kWh."""

    share: str
    """The part of the field that is in stow for this cause now; 0 at night."""
    time: str
    time_today: str
    incident: str | None
    incident_today: str | None


@dataclass(frozen=True)
class Watched:
    """A reading that demands stow above a limit."""

    cause: str
    tag: str
    limit: float
    row: str | None = None
    """The row that it stows alone."""


@dataclass(frozen=True)
class Stow:
    name: str
    system: str | None
    field: StowTags
    rows: Mapping[str, StowTags]
    totals: Mapping[str, CauseTotals]
    """The totals by cause: those that this plant supervises, and `UNEXPLAINED` if it has position feedback."""
    rows_demanded: str | None
    """The tag that counts the rows whose stow is demanded."""
    watched: Sequence[Watched] = ()
    """Those readings that are tags; one that is a formula has none to show."""


STOWS = Fact[dict[str, Stow]](dict)
"""The stow tags by the name of each entry of the section, once all tags are built."""
