"""Turns the server's samples into the points' readings: element, bit, text and quality."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np
import structlog
from asyncua import ua

from daq.core.arrays import Bools, Ints
from daq.core.driver import Inspection, Readings
from daq.core.quality import GOOD, Reason
from daq_opcua.faults import printable, status_name
from daq_opcua.samples import ARRAY, BOOLEAN, DATE_TIME, DOUBLE, FLOAT, NULL, NUMBER_TYPES, Samples, seconds_of
from daq_opcua.settings import OpcUaPoint
from daq_opcua.statuses import (
    CODE_BITS,
    FIRST_BAD,
    NAMESPACE_UNKNOWN,
    NODE_SLOW,
    describe_status,
    reason_for,
    usable_quality,
)

LONGEST_TEXT = 1000
_TAGS_PER_LOG = 20
_STRING, _BYTE_STRING, _QUALIFIED_NAME, _LOCALIZED_TEXT = 12, 15, 20, 21
_BYTE = 3
TEXT_KINDS = (_STRING, _QUALIFIED_NAME, _LOCALIZED_TEXT)
_BIT_COUNTS = np.zeros(256, np.int64)
_BIT_COUNTS[BOOLEAN + 1 : FLOAT] = [8 * NUMBER_TYPES[kind].itemsize for kind in range(BOOLEAN + 1, FLOAT)]

# A point's fault is a Bad status code, or one of these small numbers.
_EMPTY, _NOT_FINITE, _IS_TEXT, _IS_ARRAY, _OTHER_TYPE, _NO_ARRAY, _TOO_SHORT, _NO_BIT, _NO_TEXT = range(1, 10)
_OWN_FAULTS = {
    _EMPTY: (Reason.NO_DATA, "the node has no value"),
    _NOT_FINITE: (Reason.SENTINEL, "the value is NaN or infinite"),
    _IS_TEXT: (Reason.REFUSED, "the node holds text; add `type: string`"),
    _IS_ARRAY: (Reason.REFUSED, "the node holds an array; choose an element with `index`"),
    _OTHER_TYPE: (Reason.REFUSED, "the node holds neither a number nor text"),
    _NO_ARRAY: (Reason.REFUSED, "the node holds no array; remove `index`"),
    _TOO_SHORT: (Reason.REFUSED, "`index` lies beyond the end of the array"),
    _NO_BIT: (Reason.REFUSED, "the node holds no integer that has this `bit`"),
    _NO_TEXT: (Reason.REFUSED, "the node holds no text; remove `type: string`"),
    NAMESPACE_UNKNOWN: (Reason.REFUSED, "the server has no such namespace"),
    NODE_SLOW: (Reason.NO_REPLY, "the server answers, but not in time for this node"),
}

# The fault of a point that wants a number, by the type that came.
_NUMBER_FAULTS = np.full(256, _OTHER_TYPE, np.uint32)
_NUMBER_FAULTS[ARRAY:] = _NUMBER_FAULTS[_BYTE_STRING] = _IS_ARRAY
_NUMBER_FAULTS[list(TEXT_KINDS)] = _IS_TEXT
_NUMBER_FAULTS[BOOLEAN : DOUBLE + 1] = _NUMBER_FAULTS[DATE_TIME] = 0
_NUMBER_FAULTS[NULL] = _EMPTY

log = structlog.get_logger()


def flatten(value: Any) -> list[Any]:
    """The elements of an array, a matrix or a ByteString."""
    elements = list(value or ())
    while elements and isinstance(elements[0], list):
        elements = [element for row in elements for element in row]
    return elements


def _text(value: Any) -> str:
    return str(getattr(value, "Text", getattr(value, "Name", value)) or "")[:LONGEST_TEXT]


def _time_text(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat()


def type_name(kind: int) -> str:
    try:
        return str(ua.VariantType(kind & ~ARRAY).name)
    except ValueError:
        return f"type {kind & ~ARRAY}"


class Delivery:
    """Delivers one source's points, which are the first columns of the readings."""

    def __init__(self, link: str, points: Mapping[str, OpcUaPoint]) -> None:
        self._link = link
        self._tags = list(points)
        settings = list(points.values())
        self._elements = [(column, one.index) for column, one in enumerate(settings) if one.index is not None]
        self._texts = [column for column, one in enumerate(settings) if one.type == "string"]
        self._bit_columns = np.array([column for column, one in enumerate(settings) if one.bit is not None], np.int64)
        self._bits = np.array([one.bit for one in settings if one.bit is not None], np.int64)
        self._named = np.zeros(len(settings), np.uint32)
        """The fault under which each point was last logged."""
        self._slow = np.zeros(len(settings), bool)

    def deliver(self, samples: Samples, places: Ints, readings: Readings) -> None:
        """`places` gives each point's sample."""
        picked = samples.at(places)
        shape_faults, elements = self._pick_elements(samples, places, picked)
        kinds, values, words = picked.kinds, picked.values, picked.words
        faults = _NUMBER_FAULTS[kinds]
        missing = (faults == 0) & ~np.isfinite(values)
        faults[missing] = np.where(kinds[missing] == DATE_TIME, _EMPTY, _NOT_FINITE)
        if len(columns := self._bit_columns):
            values[columns] = words[columns] >> self._bits & 1
            lacking = (self._bits >= _BIT_COUNTS[kinds[columns]]) & (_NUMBER_FAULTS[kinds[columns]] == 0)
            faults[columns[lacking]] = _NO_BIT
        for column in self._texts:
            if kinds[column] not in (NULL, DATE_TIME, *TEXT_KINDS) and faults[column] != _IS_ARRAY:
                faults[column] = _NO_TEXT
            elif kinds[column] in TEXT_KINDS:
                faults[column] = 0
        faults[list(shape_faults)] = list(shape_faults.values())

        statuses = picked.statuses
        is_bad = statuses >= FIRST_BAD
        faults[is_bad] = statuses[is_bad] & CODE_BITS
        for column in self._texts:
            if not faults[column]:
                if kinds[column] == DATE_TIME:
                    value = _time_text(values[column])
                else:
                    value = elements[column] if column in elements else samples.others[int(places[column])]
                readings.put_text(column, _text(value))
                values[column] = readings.values[column]
        readings.put(slice(0, len(places)), values, GOOD)
        for status in set(statuses[(statuses != 0) & ~is_bad].tolist()):
            chosen = np.flatnonzero(statuses == status)
            readings.put(chosen, values[chosen], usable_quality(status))
        self._report(faults, readings)

    def _pick_elements(self, samples: Samples, places: Ints, picked: Samples) -> tuple[dict[int, int], dict[int, Any]]:
        """Puts each chosen element in its array's stead. Returns the faults and the elements, by column."""
        faults, elements = {}, {}
        arrays: dict[int, list[Any]] = {}
        for column, index in self._elements:
            kind, place = int(picked.kinds[column]), int(places[column])
            if kind < ARRAY and kind != _BYTE_STRING:
                faults[column] = _NO_ARRAY if kind != NULL else _EMPTY
                continue
            if place not in arrays:
                arrays[place] = flatten(samples.others[place])
            if index >= len(arrays[place]):
                faults[column] = _TOO_SHORT
                continue
            elements[column] = element = arrays[place][index]
            picked.kinds[column] = kind = _BYTE if kind == _BYTE_STRING else kind - ARRAY
            if kind in NUMBER_TYPES:
                picked.values[column] = element
                picked.words[column] = (element + 2**63) % 2**64 - 2**63 if kind < FLOAT else 0
            elif kind == DATE_TIME:
                picked.values[column] = seconds_of(np.array(ua.datetime_to_win_epoch(element)))
        return faults, elements

    def _report(self, faults: Any, readings: Readings) -> None:
        """Marks the faulty points. Those that someone must mend are logged, once."""
        for fault in set(faults[faults != 0].tolist()):
            columns = np.flatnonzero(faults == fault)
            reason, cause = _OWN_FAULTS.get(fault) or (reason_for(fault), status_name(fault))
            readings.fail(columns, reason, cause)
            if reason == Reason.REFUSED and len(new := columns[self._named[columns] != fault]):
                self._named[new] = fault
                log.warning("points cannot be read", link=self._link, cause=cause, **self._naming(new))
        if len(mended := np.flatnonzero((self._named != 0) & (faults == 0))):
            self._named[mended] = 0
            log.info("points can be read again", link=self._link, **self._naming(mended))

    def report_slow(self, slow: Bools) -> None:
        """Logs the points whose nodes have turned slow, or quick again."""
        if len(new := np.flatnonzero(slow & ~self._slow)):
            log.warning("points are slow to read, and are read apart", link=self._link, **self._naming(new))
        if len(mended := np.flatnonzero(self._slow & ~slow)):
            log.info("points are quick to read again", link=self._link, **self._naming(mended))
        self._slow = slow

    def _naming(self, columns: Ints) -> dict[str, Any]:
        return {"count": len(columns), "tags": [self._tags[column] for column in columns[:_TAGS_PER_LOG]]}


def inspect_sample(samples: Samples, place: int) -> Inspection:
    """A sample's data type, value and status, such as "Float 391.5, Good"."""
    kind, status = int(samples.kinds[place]), int(samples.statuses[place])
    if status in (NAMESPACE_UNKNOWN, NODE_SLOW):
        return Inspection("")
    if kind == NULL:
        return Inspection(status_name(status))
    if kind >= ARRAY or kind == _BYTE_STRING:
        value = f"[{len(flatten(samples.others[place]))}]"
    elif kind in TEXT_KINDS:
        value = f' "{printable(_text(samples.others[place]), 40)}"'
    elif kind in NUMBER_TYPES:
        number = (samples.words if kind < FLOAT else samples.values)[place]
        value = f" {number.astype(NUMBER_TYPES[kind])!s}"
    elif kind == DATE_TIME and np.isfinite(samples.values[place]):
        value = f" {_time_text(samples.values[place])}"
    else:
        value = ""
    return Inspection(f"{type_name(kind)}{value}, {describe_status(status)}")
