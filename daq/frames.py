"""A history as pandas DataFrames: `daq.read`, `daq.read_events` and `daq.read_report`.

Bad input raises `ValueError`. Each frame has the units of its columns in `frame.attrs["units"]`.
"""

import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, timedelta, tzinfo
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from daq.analysis.pending import under_way_warning
from daq.analysis.period import Period
from daq.core.errors import InputError
from daq.core.events import Action
from daq.core.times import MILLISECOND, iso, parse_duration, parse_time
from daq.history import History
from daq.history.export import Table, choose_tags, interval_table, quality_words, row_table
from daq.history.parts import LATEST

Folder: TypeAlias = str | PathLike[str]
Moment: TypeAlias = str | date | None


@contextmanager
def _history(folder: Folder) -> Iterator[History]:
    try:
        with History(Path(folder).expanduser()) as history:
            yield history
    except InputError as error:
        raise ValueError(str(error)) from None


def read(
    folder: Folder,
    tags: str | Sequence[str] | None = None,
    start: Moment = None,
    end: Moment = None,
    interval: str | timedelta | None = None,
    *,
    quality: bool = False,
) -> pd.DataFrame:
    """A column for each tag, in its standard unit and NaN where it is bad, under times in the site's zone.

    `tags` are names or patterns such as "field.*.outlet"; all by default. `start` and `end` are both included, and are
    in the site's zone unless they have their own. With an `interval` such as "1h" or "1d", a row is a time-weighted
    mean, stamped with its interval's end. `quality` adds "TAG:quality"; or, with an interval, "TAG:coverage" and
    "TAG:uncertain".
    """
    with _history(folder) as history:
        zone = history.zone()
        names = choose_tags(history, tags.replace(",", " ").split() if isinstance(tags, str) else tags)
        first, last = _period(start, end, zone)
        if unfinished := under_way_warning(history, Period(first or 0, last or LATEST, zone)):
            warnings.warn(unfinished, stacklevel=2)
        if interval is None:
            return _frame(row_table(history, names, None if first is None else first - 1, last, quality=quality), zone)
        length = parse_duration(interval) if isinstance(interval, str) else pd.Timedelta(interval).value
        if length < MILLISECOND:
            raise InputError("the interval must be at least 1ms")
        frame = _frame(interval_table(history, names, first, last, length, quality=quality), zone)
    kept = [name + suffix for name in names for suffix in (("", ":coverage", ":uncertain") if quality else ("",))]
    frame = frame[kept]
    frame.attrs["units"] = {name: frame.attrs["units"][name] for name in kept}
    return frame


def read_events(folder: Folder, start: Moment = None, end: Moment = None, kind: str | None = None) -> pd.DataFrame:
    """The events and actions that `daq events --json` lists, with a column for each key. `kind` is as for `--kind`."""
    kinds = set((kind or "").replace(",", " ").split())
    with _history(folder) as history:
        zone = history.zone()
        first, last = _period(start, end, zone)
        entries = [
            entry
            for entry in history.entries(None if first is None else first - 1, last)
            if not kinds or entry.kind in kinds or ("action" in kinds and isinstance(entry, Action))
        ]
    index = _times([entry.time for entry in entries], zone)
    frame = pd.DataFrame([entry.as_json() for entry in entries], index, None if entries else ["time", "kind"])
    return frame.drop(columns="time")


def read_report(folder: Folder, name: str, plant: Folder | None = None, **options: Any) -> dict[str, pd.DataFrame]:
    """The tables of `daq report NAME`, by name. Its flags are keywords, with `start` and `end` for --from and --to.

    Without `plant`, the plant file is the one that the history recorded last. What puts the whole report in doubt,
    such as a wrong clock, is issued as a warning.
    """
    from daq.catalogue import CATALOGUE
    from daq.engine.engine import Engine
    from daq.reports.frame import TIME
    from daq.reports.frame.catalogue import build_document, report_named
    from daq.runtime.plants import read_plant

    flags = {"start": "from", "end": "to"}
    given = {flags.get(key, key.replace("_", "-")): _text(value) for key, value in options.items() if value is not None}
    with _history(folder) as history:
        engine = Engine(read_plant(Path(plant))) if plant else None
        document = build_document(CATALOGUE, report_named(CATALOGUE, name), engine, history, given, time.time_ns())
    for caution in document.cautions:
        warnings.warn(caution, stacklevel=2)
    frames = {}
    for table in document.tables():
        frame = pd.DataFrame(index=range(len(table.rows)))
        for place, column in enumerate(table.columns):
            cells = [None if isinstance(row[place], str) and not row[place] else row[place] for row in table.rows]
            is_time = column.unit == TIME and not any(isinstance(cell, str) for cell in cells)
            values = _times(cells, document.zone) if is_time else pd.Series([np.nan if c is None else c for c in cells])
            frame.insert(place, column.title, values, allow_duplicates=True)
        frame.attrs["units"] = {column.title: column.unit for column in table.columns if column.unit != TIME}
        frames[table.name] = frame
    return frames


def _text(value: object) -> str:
    return value.isoformat() if isinstance(value, date) else str(value)


def _period(start: Moment, end: Moment, zone: tzinfo) -> tuple[int | None, int | None]:
    first, last = (None if moment is None else parse_time(_text(moment), zone) for moment in (start, end))
    if first is not None and last is not None and first > last:
        raise InputError(f"the start {iso(first, zone)} is after the end {iso(last, zone)}")
    return first, last


def _times(nanoseconds: Any, zone: tzinfo) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(pd.to_datetime(nanoseconds, unit="ns", utc=True), name="time").tz_convert(zone)


def _frame(table: Table, zone: tzinfo) -> pd.DataFrame:
    pieces, width = list(table.pieces), len(table.columns)
    index = _times(np.concatenate([np.empty(0, np.int64), *(piece.times for piece in pieces)]), zone)
    frame = pd.DataFrame(np.vstack([np.empty((0, width)), *(piece.values for piece in pieces)]), index, table.columns)
    for column, texts in table.texts.items():
        frame[table.columns[column]] = frame[table.columns[column]].map(texts)
    if table.with_quality:
        codes = np.vstack([np.empty((0, width), np.uint8), *(p.quality for p in pieces if p.quality is not None)])
        words, which = np.unique(quality_words(), return_inverse=True)
        qualities = {
            f"{name}:quality": pd.Categorical.from_codes(which[column], words).remove_unused_categories()
            for name, column in zip(table.columns, codes.T, strict=True)
        }
        frame = pd.concat([frame, pd.DataFrame(qualities, index)], axis=1)[table.header()[1:]]
    frame.attrs["units"] = dict(table.units)
    return frame
