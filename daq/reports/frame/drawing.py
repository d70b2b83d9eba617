"""Draws a plot as SVG. The same plot always gives the same text."""

import io
import re
import textwrap
import warnings
from dataclasses import replace
from datetime import tzinfo
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
from matplotlib import dates, ticker
from matplotlib.figure import Figure

from daq.core.arrays import Floats
from daq.core.phrases import strip_control_characters
from daq.core.times import DAY
from daq.reports.frame.plots import Bars, Level, Line, Plot, Points, Spans, Waterfall
from daq.reports.frame.scales import scales_of, thinned
from daq.reports.frame.wording import NOT_AVAILABLE

# They stay apart in grey print and for colour-blind readers.
_COLOURS = ("#1f4e79", "#e08a1e", "#3a9a8a", "#a23b52", "#8fb4d9", "#7a6aa8", "#b5b35c", "#8a6a4f", "#5a6675")
_MARKS = ("#8a94a0", "#3a9a8a", "#e08a1e", "#a23b52", "#7a6aa8")
_SOFT, _LOSS, _GAIN = "#5a6675", "#c2603a", "#3a9a8a"
_PRIORITY_COLOURS = {"critical": "#cf1f26", "high": "#f28118", "medium": "#ecc11a", "low": "#7455d1"}
_IN_THE_DARK = {
    "#1f4e79": "#86b1dc",
    "#a23b52": "#e0798f",
    "#8fb4d9": "#4479b0",
    "#7a6aa8": "#a898d8",
    "#8a6a4f": "#b8987a",
    "#7455d1": "#a48cf5",
    "#cf1f26": "#ff5a5f",
    _SOFT: "#9aa4ae",
    "#e3e7ec": "#2d343b",
    "#1b2430": "#e2e6ea",
    "#ffffff": "#1c2126",
}
"""What takes the place of the colours that a dark ground would swallow, once the root has the class `dark`."""
_DARK_STYLE = ".dark{fill:#e2e6ea}" + "".join(
    f'.dark [style*="{part}: {light}"]{{{part}:{dark}!important}}'
    for light, dark in _IN_THE_DARK.items()
    for part in ("fill", "stroke")
)
_LETTERS_PER_INCH = 13
_NARROW_INCHES = 5
_STYLE: Any = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.edgecolor": _SOFT,
    "axes.formatter.useoffset": False,
    "grid.color": "#e3e7ec",
    "xtick.color": _SOFT,
    "ytick.color": _SOFT,
    "figure.facecolor": "none",
    "axes.facecolor": "none",
    "legend.frameon": False,
}


def svg(plot: Plot, zone: tzinfo, name: str = "plot", inches: float = 9) -> str:
    """`name` keeps the ids of one page's plots apart. `inches` is the width."""
    with matplotlib.rc_context(_STYLE | {"svg.hashsalt": name}), warnings.catch_warnings():
        # The browser sets the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        if _has_crowded_names(plot, inches):
            plot = replace(plot, horizontal=True)
        height = 1.0 + (0.36 if inches < _NARROW_INCHES else 0.26) * max(len(plot.categories), 2)
        height = height if plot.horizontal else 3.3
        figure = Figure((inches, 0.5 if _is_empty(plot) else height), layout="constrained")
        _Drawing(plot, figure.add_subplot(), zone).draw()
        output = io.StringIO()
        figure.savefig(output, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    text = output.getvalue()
    return re.sub(r'<g id="[^"]*"', "<g", text[text.index("<svg") :])


def with_dark_theme(drawn: str) -> str:
    return drawn.replace("</style>", f"{_DARK_STYLE}</style>", 1)


def _has_crowded_names(plot: Plot, inches: float) -> bool:
    """Each step of a waterfall needs its name and its figure, which have more room when it lies on its side."""
    longest = max((len(word) for name in plot.categories for word in name.split()), default=0)
    crowded = len(plot.categories) * (max(longest, 7) + 1) > _LETTERS_PER_INCH * inches
    return crowded and any(isinstance(layer, Waterfall) for layer in plot.layers)


def _is_empty(plot: Plot) -> bool:
    series = (layer.y for layer in plot.layers if not isinstance(layer, Spans | Level))
    return not any(np.isfinite(np.asarray(values, np.float64)).any() for values in series)


def _shortened(text: str, most: int = 60) -> str:
    text = strip_control_characters(text)
    return text if len(text) <= most else text[: most - 1] + "…"


class _Drawing:
    def __init__(self, plot: Plot, axes: Any, zone: tzinfo) -> None:
        self.plot, self.axes, self.zone = plot, axes, zone
        self.letters = int(_LETTERS_PER_INCH * axes.figure.get_figwidth())
        """About how many fit side by side."""
        self.x, self.y = scales_of(plot)
        self.colours, self.marks = cycle(_COLOURS), cycle(_MARKS)
        self.places = np.arange(len(plot.categories))
        self.bars = [layer for layer in plot.layers if isinstance(layer, Bars)]
        if len(self.bars) > 1 and all(bars.label in _PRIORITY_COLOURS for bars in self.bars):
            self.colours = cycle(_PRIORITY_COLOURS[bars.label] for bars in self.bars)
        self.above, self.below = np.zeros(len(self.places)), np.zeros(len(self.places))
        self.legend: list[tuple[Any, str]] = []

    def draw(self) -> None:
        if _is_empty(self.plot):
            self.axes.text(0.5, 0.5, NOT_AVAILABLE, transform=self.axes.transAxes, ha="center", color=_SOFT)
            self.axes.set_axis_off()
            return
        for layer in self.plot.layers:
            handle = getattr(self, f"_{type(layer).__name__.lower()}")(layer)
            if handle is not None and (label := getattr(layer, "label", "")):
                self.legend.append((handle, _shortened(label, min(60, self.letters - 6))))
        self._axes()
        marked = any(isinstance(layer, Spans | Level) for layer in self.plot.layers)
        if len(self.legend) > (0 if marked else 1):
            columns = max(1, min(5, self.letters // (6 + max(len(label) for _, label in self.legend))))
            self.axes.figure.legend(*zip(*self.legend, strict=True), loc="outside upper left", ncols=columns)

    def _along(self, values: Any) -> Floats:
        return self.x.shown(values) / (DAY if self.x.style.is_time else 1)

    def _line(self, line: Line) -> Any:
        line, colour = thinned(line), next(self.colours)
        x, y = self._along(line.x), self.y.shown(line.y)
        if line.low is not None and line.high is not None:
            band = self.y.shown(line.low), self.y.shown(line.high)
            self.axes.fill_between(x, *band, color=colour, alpha=0.18, linewidth=0)
        known = np.pad(np.isfinite(y), 1)
        alone = known[1:-1] & ~known[:-2] & ~known[2:]
        self.axes.plot(x[alone], y[alone], ".", color=colour, markersize=4)
        return self.axes.plot(x, y, "--" if line.dashed else "-", color=colour, linewidth=1.3)[0]

    def _points(self, points: Points) -> Any:
        colour, x = next(self.colours), self._along(points.x)
        return self.axes.errorbar(
            x,
            self.y.shown(points.y),
            None if points.y_error is None else np.abs(self.y.shown(points.y_error)),
            None if points.x_error is None else np.abs(self._along(points.x_error)),
            fmt="o",
            color=colour,
            markerfacecolor="white" if points.hollow else colour,
            markersize=4.5 if len(x) < 200 else 2.5,
            elinewidth=0.8,
            capsize=2 if len(x) < 60 else 0,
        )

    def _rectangles(self, places: Any, sizes: Floats, width: float, bases: Any, **style: Any) -> Any:
        return (self.axes.barh if self.plot.horizontal else self.axes.bar)(places, sizes, width, bases, **style)

    def _bars(self, bars: Bars) -> Any:
        y, colour = self.y.shown(bars.y), next(self.colours)
        sizes, width, places, bases = np.nan_to_num(y), 0.76, self.places + 0.0, np.zeros(len(y))
        if self.plot.stacked:
            bases = np.where(sizes < 0, self.below, self.above)
            self.above, self.below = self.above + sizes.clip(min=0), self.below + sizes.clip(max=0)
        else:
            width /= len(self.bars)
            places += (self.bars.index(bars) - (len(self.bars) - 1) / 2) * width
        style: dict[str, Any] = {"color": colour, "ecolor": _SOFT, "capsize": 2}
        if bars.y_error is not None:
            style["xerr" if self.plot.horizontal else "yerr"] = np.abs(self.y.shown(bars.y_error))
        # A missing bar must not pass for one of size zero.
        missing = places[np.isnan(y)]
        marks = (np.zeros(len(missing)), missing) if self.plot.horizontal else (missing, np.zeros(len(missing)))
        if len(missing):
            mark = self.axes.plot(*marks, "x", color=_SOFT, markersize=4, clip_on=False)[0]
            if all(label != NOT_AVAILABLE for _, label in self.legend):
                self.legend.insert(0, (mark, NOT_AVAILABLE))
        drawn = self._rectangles(places, sizes, width, bases, **style)
        for rectangle, base in zip(drawn, bases, strict=True):
            if base:
                rectangle.sticky_edges.x[:] = rectangle.sticky_edges.y[:] = []
        return drawn

    def _waterfall(self, waterfall: Waterfall) -> None:
        y = self.y.shown(waterfall.y)
        sizes, bases, colours, level = np.nan_to_num(y), np.zeros(len(y)), [], 0.0
        totals = {place % len(y) for place in waterfall.totals} if len(y) else set()
        for place, size in enumerate(sizes):
            bases[place] = 0 if place in totals else level
            level = bases[place] + size
            colours.append(_COLOURS[0] if place in totals else _LOSS if size < 0 else _GAIN)
            if place + 1 < len(y):
                link = ([place, place + 1], [level, level])
                self.axes.plot(*(link[::-1] if self.plot.horizontal else link), color=_SOFT, linewidth=0.6, zorder=0.9)
        lows = np.minimum(bases, bases + sizes)
        drawn = self._rectangles(self.places, np.abs(sizes), 0.66, lows, color=colours)
        for rectangle in drawn:
            rectangle.sticky_edges.x[:] = rectangle.sticky_edges.y[:] = [0]
        signs = ("" if place in totals else "+" for place in self.places)
        texts = [f"{size:{sign}z,.{self.y.style.decimals}f}" for size, sign in zip(y, signs, strict=True)]
        self.axes.bar_label(drawn, [NOT_AVAILABLE if "nan" in text else text for text in texts], padding=2, fontsize=8)
        self.axes.margins(**{"x" if self.plot.horizontal else "y": 0.1})

    def _spans(self, spans: Spans) -> Any:
        style = {"color": next(self.marks), "alpha": 0.22, "linewidth": 0, "zorder": 0}
        if spans.hatched:
            style = {
                "facecolor": "none",
                "edgecolor": _LOSS,
                "hatch": "////",
                "alpha": 0.6,
                "linewidth": 0,
                "zorder": 0,
            }
        drawn = [self.axes.axvspan(*self._along(span), **style) for span in spans.spans]
        return drawn[0] if drawn else None

    def _level(self, level: Level) -> Any:
        line = self.axes.axvline if self.plot.horizontal else self.axes.axhline
        levels = [layer for layer in self.plot.layers if isinstance(layer, Level)]
        dashes = ("--", ":", "-.")[levels.index(level) % 3]
        return line(float(self.y.shown(level.y)), color="#1b2430", linewidth=0.9, linestyle=dashes)

    def _axes(self) -> None:
        axes, plot = self.axes, self.plot
        along, across = (axes.yaxis, axes.xaxis) if plot.horizontal else (axes.xaxis, axes.yaxis)
        along.set_label_text(f"{plot.x.label or 'Time'} ({self.zone})" if self.x.style.is_time else self.x.title)
        across.set_label_text(self.y.title)
        across.grid(True)
        if self.bars and all(np.asarray(bars.y).dtype.kind == "i" for bars in self.bars) and not plot.y.unit:
            across.set_major_locator(ticker.MaxNLocator(integer=True))
        if plot.horizontal:
            # The names of the bars take up to half of the width.
            across.get_major_locator().set_params(nbins=min(9, max(3, self.letters // 14)))
        across.set_major_formatter(ticker.StrMethodFormatter("{x:z,.10g}"))
        _limit(axes.set_ylim if plot.horizontal else axes.set_xlim, self._along(plot.x.limits))
        _limit(axes.set_xlim if plot.horizontal else axes.set_ylim, self.y.shown(plot.y.limits))
        if len(self.places):
            self._categories(along)
        elif self.x.style.is_time:
            most = max(6, self.letters // 11 + 2)
            locator = dates.AutoDateLocator(self.zone, minticks=min(3, most // 3), maxticks=most)  # type: ignore[no-untyped-call]
            along.set_major_locator(locator)
            along.set_major_formatter(_time_formatter(locator, self.zone))
        else:
            along.get_major_locator().set_params(nbins=min(9, self.letters // 10))
            along.set_major_formatter(ticker.StrMethodFormatter("{x:z,.10g}"))

    def _categories(self, along: Any) -> None:
        names = [_shortened(name, 48) for name in self.plot.categories]
        if self.plot.horizontal:
            along.set_ticks(self.places, [textwrap.fill(name, self.letters // 2 - 2) for name in names])
            self.axes.set_ylim(len(names) - 0.4, -0.6)
            return
        longest = max((len(word) for name in names for word in name.split()), default=1)
        # Names that count on, such as days, may be thinned out; words may not.
        counting = all(any(map(str.isdigit, name)) for name in names)
        every = -(-len(names) * (longest + 2) // self.letters) if counting else 1
        room = self.letters * every // len(names)
        if longest > room:
            along.set_ticks(self.places, names, rotation=30, ha="right", rotation_mode="anchor")
        else:
            along.set_ticks(self.places[::every], [textwrap.fill(name, room) for name in names[::every]])
        self.axes.set_xlim(-0.6, len(names) - 0.4)


def _limit(setter: Any, limits: Floats) -> None:
    if np.isfinite(limits).any() and limits[0] != limits[1]:
        low, high = setter(*(None if np.isnan(limit) else limit for limit in limits))
        if np.isnan(limits[1]):
            # The margin was made for the data's own range, and is too thin for an axis that starts far below it.
            setter(low, high + 0.03 * (high - low))


def _time_formatter(locator: Any, zone: tzinfo) -> Any:
    return dates.ConciseDateFormatter(  # type: ignore[no-untyped-call]
        locator,
        zone,
        formats=["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"],
        zero_formats=["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M:%S"],
        offset_formats=["", "%Y", "%Y", "%Y", "%Y-%m-%d", "%Y-%m-%d"],
    )
