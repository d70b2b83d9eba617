"""Turns the rows of a point list, as plants keep them in a sheet, into points of a source."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any

from daq.config.base import Where
from daq.config.document import Document, Items, Map, Place
from daq.config.sources import PlanContext, PointListSettings
from daq.core.errors import FileMistakes, InputError, Mistake, closest
from daq.core.units import parse_unit
from daq.tables import Table, read_table
from daq.tables.numbers import is_number

_OWN_COLUMNS = ("tag", "device", "min", "max")
_HEADINGS = {
    "tag": "name tagname signal signalname point pointname",
    "device": "deviceid unitid slave slaveid slaveaddress",
    "address": "register addr registeraddress modbusaddress",
    "table": "registertype functioncode fc",
    "type": "datatype format",
    "order": "byteorder wordorder",
    "unit": "units eu uom engineeringunit engineeringunits",
    "scale": "scalefactor scaling multiplier gain",
    "min": "low minimum rangemin rangelow",
    "max": "high maximum rangemax rangehigh",
    "node": "nodeid",
    "description": "desc",
}
# INT and UINT are left out: they have 16 bits in a PLC and 32 elsewhere.
_SPELLINGS = {
    "type": {"real": "float32", "float": "float32", "lreal": "float64", "double": "float64", "word": "uint16"}
    | {"dword": "uint32", "dint": "int32", "udint": "uint32", "boolean": "bool"}
    | {f"{kind[0]}{bits}": f"{kind}{bits}" for kind in ("int", "uint", "float") for bits in (16, 32, 64)},
    "table": {"1": "coil", "2": "discrete", "3": "holding", "4": "input", "discreteinput": "discrete"}
    | {"holdingregister": "holding", "inputregister": "input"},
}
_SETTING = re.compile(r"[a-d]{4}|u?(int|float)\d*|(big|little|holding|input|coil|discrete).*|0x\w+|[\d]+(m?s|min|h)")
_NUMBERS = ("scale", "offset", "min", "max")
_TOTALS = ("total", "totals", "sum", "summe")
_ROW_NUMBERS = ("", "no", "nr", "row", "index", "item", "unnamed0")


def _plain(text: str) -> str:
    return re.sub(r"[\W_]", "", text).lower()


def add_points(
    source: Map, settings: PointListSettings, keys: Collection[str], by_device: bool, context: PlanContext, where: Where
) -> None:
    """Adds the rows to the source's tree, each with its own line. `keys` are those of the driver's points.

    Raises `FileMistakes` when the sheet as a whole cannot be understood.
    """
    content = context.read_file(where, settings.file)
    if content is None:
        raise FileMistakes([])
    table = read_table(content, str(context.folder / settings.file))
    if not table.rows:
        raise FileMistakes([Mistake(table.file, table.line, "the point list has headings, but no rows with points")])
    columns = _match_columns(table, settings, [*keys, *_OWN_COLUMNS])
    if by_device and "device" not in columns and settings.device is None:
        problem = "say which device the points are on: add a 'device' column, or 'device' beside 'file'"
        raise FileMistakes([Mistake(table.file, table.line, problem)])
    cells = {key: _cells(table, key, index) for key, index in columns.items()}
    mistakes = []
    for number, row in enumerate(table.rows):
        place, given = Place(table.file, row.line), {key: cells[key][number] for key in cells if cells[key][number]}
        tag, device = given.pop("tag", ""), given.pop("device", settings.device)
        if not given.keys() - {"description"} and not (tag and len(columns) < 3):
            continue  # A heading between groups of rows, or a spare.
        if row is table.rows[-1] and _plain(tag) in _TOTALS and not given.keys() & {"type", "unit", "node", "column"}:
            continue
        try:
            if not tag or (by_device and not device):
                raise InputError(f"this row has no {'device' if tag else 'tag'}")
            points = _points_of(_device(source, str(device), place) if by_device else source, place)
            if tag in points:
                raise InputError(f"duplicate tag '{tag}'; it is also at {':'.join(map(str, points.places[tag]))}")
            points.add(tag, _point(given, place), place)
        except InputError as error:
            mistakes.append(Mistake(*place, str(error)))
    if mistakes:
        raise FileMistakes(mistakes)


def _match_columns(table: Table, settings: PointListSettings, keys: list[str]) -> dict[str, int]:
    """A column that might change a value is never passed over without the user's word."""
    columns = {key: table.index(heading) for key, heading in settings.columns.items()}
    taken = {*columns.values(), *(table.index(heading) for heading in settings.ignore)}
    known = {word: key for key, words in _HEADINGS.items() if key in keys for word in words.split()}
    known |= {_plain(key): key for key in keys}
    problems = [
        f"'{key}' under 'columns' is not one of {', '.join(sorted(keys))}" for key in columns if key not in keys
    ]
    for index, heading in enumerate(table.names):
        word, cells = _plain(re.sub(r"[(\[].*", "", heading)), [cell for cell in table.texts(index + 1) if cell]
        counts_rows = word in _ROW_NUMBERS and _counts_up(cells) and not (word == "index" and "index" in keys and index)
        if index in taken or not cells or counts_rows:
            continue
        if word in known and known[word] not in columns:
            columns[known[word]] = index
        elif word in known:
            problems.append(f"two columns give '{known[word]}'; put '{heading}' or the other under 'ignore'")
        elif 2 * sum(map(_looks_like_a_setting, cells)) >= len(cells):
            hint = f" (did you mean '{known[near]}'?)" if (near := closest(word, known)) else ""
            problems.append(f"unknown column '{heading or index + 1}'{hint}; name it under 'columns' or 'ignore'")
    if "tag" not in columns:
        problems.append("no column is called 'tag' or 'name'; say which it is with columns: {tag: HEADING}")
    if problems:
        raise FileMistakes(Mistake(table.file, table.line, problem) for problem in problems)
    return columns


def _counts_up(cells: list[str]) -> bool:
    return all(cell.isdecimal() for cell in cells) and all(int(a) < int(b) for a, b in pairwise(cells))


def _looks_like_a_setting(cell: str) -> bool:
    with suppress(InputError):
        if parse_unit(cell).standard:
            return True
    return is_number(cell) or cell[0] in "[{" or bool(_SETTING.fullmatch(_plain(cell)))


def _cells(table: Table, key: str, index: int) -> list[str]:
    if key in _NUMBERS:
        # "n/a" or NaN may mean no limit, but is no reason to take a scale for 1: it stays, and is refused.
        kept = ["" if key in ("min", "max") or cell == "-" else cell for cell in table.texts(index + 1)]
        numbers = table.numbers(index + 1).tolist()
        return [repr(number) if number == number else cell for number, cell in zip(numbers, kept, strict=True)]
    spellings = _SPELLINGS.get(key, {})
    return [spellings.get(_plain(cell), "" if cell == "-" else cell) for cell in map(str.strip, table.texts(index + 1))]


def _point(given: dict[str, str], place: Place) -> Map:
    point = Map()
    limits = [given.pop(key) for key in ("min", "max") if key in given]
    if len(limits) == 1:
        raise InputError("give both min and max, or neither")
    if limits:
        point.add("range", limits, place)
    if grouped := re.fullmatch(r"(\d{1,2})([.,'\s])(\d{3})", given.get("address", "")):
        if grouped[3] == "000" and grouped[2] in ".,":
            raise InputError(f"the address '{grouped[0]}' could be {grouped[1]} or {grouped[1]}000; write only digits")
        given["address"] = grouped[1] + grouped[3]
    for key, cell in given.items():
        nested = cell[0] in "[{" and key not in ("description", "unit", "column")
        point.add(key, _without_places(Document(f"v: {cell}".encode(), key).root["v"]) if nested else cell, place)
    return point


def _without_places(node: Any) -> Any:
    if isinstance(node, dict):
        return {key: _without_places(value) for key, value in node.items()}
    return [_without_places(item) for item in node] if isinstance(node, list) else node


def _device(source: Map, name: str, place: Place) -> Map:
    if not isinstance(source.get("devices"), Items):
        source.add("devices", Items(), place)
    name = name.removesuffix(".0")
    for device in _maps(source["devices"]):
        if name == device.get("name") or name.lstrip("0") == str(device.get("id")).lstrip("0"):
            return device
    device = Map()
    device.add("id", name, place)
    source["devices"].add(device, place)
    return device


def _maps(items: Items) -> Iterator[Map]:
    return (item for item in items if isinstance(item, Map))


def _points_of(owner: Map, place: Place) -> Map:
    if not isinstance(owner.get("points"), Map):
        owner.add("points", Map(), place)
    points: Map = owner["points"]
    return points
