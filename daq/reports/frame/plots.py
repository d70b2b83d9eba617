"""Plots, described and not drawn. Values are in their axis's unit, and None or NaN is a gap."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from numpy.typing import NDArray

Values: TypeAlias = Sequence[float | None] | NDArray[Any]


@dataclass(frozen=True)
class Axis:
    label: str = ""
    unit: str = ""
    """With `TIME`, values are nanoseconds and are shown in the site's zone. A fraction is shown in per cent."""
    limits: tuple[float | None, float | None] = (None, None)


@dataclass(frozen=True, eq=False)
class Line:
    label: str
    x: Values
    y: Values
    low: Values | None = None
    high: Values | None = None
    """With `low`, a band around the line."""
    dashed: bool = False


@dataclass(frozen=True, eq=False)
class Points:
    label: str
    x: Values
    y: Values
    y_error: Values | None = None
    x_error: Values | None = None
    """Each error is the half-width of its bar."""
    hollow: bool = False
    """Hollow marks are for points that do not count."""


@dataclass(frozen=True, eq=False)
class Bars:
    """A value for each of the plot's `categories`."""

    label: str
    y: Values
    y_error: Values | None = None


@dataclass(frozen=True, eq=False)
class Waterfall:
    """A value for each of the plot's `categories`: a change (negative for a loss), or a bar from zero."""

    y: Values
    totals: Sequence[int] = (0, -1)
    """The positions of the bars from zero."""


@dataclass(frozen=True, eq=False)
class Spans:
    """Marked stretches of the x axis, such as test runs."""

    label: str
    spans: Sequence[tuple[float, float]]
    hatched: bool = False
    """For what is left out, so that it cannot be taken for what counts, even in grey print."""


@dataclass(frozen=True)
class Level:
    """A limit or a target."""

    label: str
    y: float


Layer: TypeAlias = Line | Points | Bars | Waterfall | Spans | Level


@dataclass(frozen=True, eq=False)
class Plot:
    title: str
    x: Axis
    y: Axis
    layers: Sequence[Layer]
    categories: Sequence[str] = ()
    """The x axis of bars and waterfalls. Lines and points on it have x = 0, 1, 2..."""
    stacked: bool = False
    horizontal: bool = False
    """Bars lie on their side, which suits long names."""
    caption: str = ""
