"""Numbers, times and units as people read them. Text, pages and the dashboard all show these spellings."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from importlib.metadata import version

import numpy as np

from daq.core import units
from daq.core.times import to_datetime
from daq.reports.frame.document import TIME, Cell, Document, Figure, Table

NOT_AVAILABLE = "not available"

_SIGNS = {"degC": "°C", "delta_K": "K", "deg": "°", "delta_bar": "bar", "W/(m2K)": "W/(m² K)", "J/(kgK)": "J/(kg K)"}
_MEGA = {units.POWER: "MW", units.ENERGY: "MWh"}
_MEGA_FROM = 100_000
_DIGITS = 4
_NOISE = 1e-9


def is_number(cell: object) -> bool:
    return isinstance(cell, int | float | np.integer | np.floating) and not isinstance(cell, bool)


def is_missing(cell: Cell) -> bool:
    return cell is None or (not isinstance(cell, str) and not math.isfinite(cell))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def percent(share: float, decimals: int = 1) -> str:
    return f"{_hundredths(share, decimals)} %"


def _hundredths(share: float, decimals: int) -> str:
    """Rounding never makes a part look like nothing, or like the whole."""
    text, step = f"{100 * share:z,.{decimals}f}", 10**-decimals
    if _NOISE < share < 1 - _NOISE and float(text) in (0, 100):
        return f"<{step:.{decimals}f}" if share < 0.5 else f">{100 - step:.{decimals}f}"
    return text


def moment(time: int, zone: tzinfo) -> str:
    return to_datetime(int(time), zone).isoformat(" ", timespec="seconds")


@dataclass(frozen=True)
class Style:
    """How the values of one column, figure or axis are shown."""

    unit: str
    factor: float
    decimals: int
    is_time: bool = False

    @classmethod
    def fitting(cls, values: Iterable[Cell], unit: str, decimals: int | None = None) -> "Style":
        if unit == TIME:
            return cls("", 1, 0, is_time=True)
        if unit == units.FRACTION:
            return cls("%", 100, 1 if decimals is None else decimals)
        numbers = [value for value in values if not isinstance(value, str | None) and math.isfinite(value)]
        largest, factor = max(map(abs, numbers), default=0), 1.0
        if decimals is None and unit in _MEGA and largest >= _MEGA_FROM:
            unit, factor = _MEGA[unit], 1e-3
        if decimals is None:
            whole = all(isinstance(number, int | np.integer) for number in numbers) and factor == 1
            decimals = 0 if whole or not largest else _DIGITS - 1 - math.floor(math.log10(largest * factor))
            decimals = min(max(decimals, 0), 9)
        shown = _SIGNS.get(unit) or re.sub(r"(?<=m)[23]", lambda power: "²³"[int(power[0]) - 2], unit)
        return cls(shown, factor, decimals)

    def show(self, cell: Cell, zone: tzinfo) -> str:
        if isinstance(cell, str):
            return cell
        if cell is None or is_missing(cell):
            return NOT_AVAILABLE
        if not is_number(cell):
            return "yes" if cell else "no"
        if self.is_time:
            return moment(int(cell), zone)
        if self.unit == "%" and self.factor == 100:
            return _hundredths(cell, self.decimals)
        is_count = isinstance(cell, int) and not self.unit
        return f"{cell * self.factor:z,.{0 if is_count else self.decimals}f}"


def amount(value: float, unit: str, beside: float = 0.0) -> str:
    """A value with its unit, for a sentence. It is shown like a larger value that it stands `beside`."""
    style = Style.fitting([value, beside], unit)
    return f"{style.show(value, UTC)} {style.unit}".strip()


@dataclass(frozen=True)
class ShownTable:
    units: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    total: list[str] | None
    caption: str


def shown_table(table: Table, zone: tzinfo) -> ShownTable:
    body, caption = table.rows[: table.most_shown], table.caption
    if len(body) < len(table.rows):
        caption = f"The first {len(body):,} of {len(table.rows):,} rows; CSV and JSON have all. {caption}".strip()
    rows = [*body, *([table.total] if table.total else [])]
    if any(len(row) != len(table.columns) for row in rows):
        raise ValueError(f"a row of the table '{table.name}' does not have {len(table.columns)} cells")
    styles, numeric = [], []
    for index, column in enumerate(table.columns):
        cells = [row[index] for row in body]
        alike = [at for at, other in enumerate(table.columns) if table.one_scale and other.unit == column.unit]
        styles.append(Style.fitting([*cells, *(row[at] for row in body for at in alike)], column.unit, column.decimals))
        numeric.append(column.unit != TIME and (bool(column.unit) or any(map(is_number, cells))))
    texts = [[style.show(cell, zone) for style, cell in zip(styles, row, strict=True)] for row in rows]
    total = texts.pop() if table.total else None
    return ShownTable([style.unit for style in styles], numeric, texts, total, caption)


def shown_figure(figure: Figure, zone: tzinfo, beside: Iterable[Figure] = ()) -> tuple[str, str]:
    """The value, and what follows it: its uncertainty and its unit. No kWh stands `beside` MWh."""
    style = Style.fitting([figure.value], figure.unit, figure.decimals)
    common = Style.fitting([other.value for other in beside if other.unit == figure.unit], figure.unit, figure.decimals)
    if common.factor < style.factor:
        style = replace(common, decimals=2 if figure.value else 0)
    if is_missing(figure.value):
        return NOT_AVAILABLE, ""
    if isinstance(figure.value, str) and figure.unit == units.FRACTION and not any(map(str.isdigit, figure.value)):
        return figure.value, ""
    band = "" if is_missing(figure.u95) else f"± {style.show(figure.u95, zone)}"
    return style.show(figure.value, zone), f"{band} {style.unit}".strip()


def heading_facts(document: Document) -> list[tuple[str, str]]:
    facts = [("Site", document.site)] if document.site else []
    if period := document.period:
        facts.append(("Period", f"{moment(period.start, document.zone)} to {moment(period.end, document.zone)}"))
    return [*facts, ("Time zone", str(document.zone)), *document.facts]


def software() -> str:
    return f"heliodaq {version('heliodaq')}"
