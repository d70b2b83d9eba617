"""Decodes the values of a reply as a block (OPC 10000-6, 5.2.2.17).

asyncua builds several objects per value, which costs ten times all the rest. Numbers, Booleans, times and empty
values are therefore read with numpy, and only the other records (text, arrays, structures) go to asyncua's decoder.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import variant_from_binary
from numpy.typing import NDArray

from daq.core.arrays import Bools, Floats, Ints
from daq_opcua.faults import LinkFault, decoding

NULL, BOOLEAN, FLOAT, DOUBLE, DATE_TIME = 0, 1, 10, 11, 13
ARRAY = 0x80
NUMBER_TYPES = {
    kind: np.dtype(layout)
    for kind, layout in enumerate(("u1", "i1", "u1", "<i2", "<u2", "<i4", "<u4", "<i8", "<u8", "<f4", "<f8"), BOOLEAN)
}
"""The numeric types, by OPC UA's number for the built-in type."""

_HAS_VALUE, _HAS_STATUS, _HAS_SOURCE_TIME = 1, 2, 4
_TICKS_PER_SECOND = 10**7
_TICKS_AT_1970 = 11_644_473_600 * _TICKS_PER_SECOND
_TICKS_AT_9999 = _TICKS_AT_1970 + 253_370_764_800 * _TICKS_PER_SECOND
_VALUE_SIZES = {NULL: 0, DATE_TIME: 8} | {kind: layout.itemsize for kind, layout in NUMBER_TYPES.items()}
_TAIL_SIZES = [sum(size for bit, size in enumerate((0, 4, 8, 8, 2, 2)) if mask >> bit & 1) for mask in range(64)]
_TAILS = np.array(_TAIL_SIZES)
# A record's size by its first two bytes, or 0 where they do not tell. A mask above 63 is damage, and an IndexError.
_RECORD_SIZES = [
    [2 + _VALUE_SIZES[kind] + tail if kind in _VALUE_SIZES else 0 for kind in range(256)]
    if mask & _HAS_VALUE
    else [1 + tail] * 256
    for mask, tail in enumerate(_TAIL_SIZES)
]


@dataclass
class Samples:
    """What the server said about each of a list of nodes."""

    kinds: NDArray[np.uint8]
    """The built-in type, plus `ARRAY`."""
    values: Floats
    """The value; NaN unless it is a single number, or a time as seconds since 1970."""
    words: Ints
    """An integer's exact bits."""
    statuses: NDArray[np.uint32]
    times: Floats
    """Source times in seconds since 1970; NaN if there is none."""
    others: dict[int, Any] = field(default_factory=dict)
    """The values that are no single number, as asyncua decodes them. An entry counts only while `kinds` agrees."""

    @classmethod
    def blank(cls, count: int, status: int = 0) -> "Samples":
        return cls(
            np.zeros(count, np.uint8),
            np.full(count, np.nan),
            np.zeros(count, np.int64),
            np.full(count, status, np.uint32),
            np.full(count, np.nan),
        )

    @classmethod
    def joined(cls, parts: Sequence["Samples"]) -> "Samples":
        if len(parts) == 1:
            return parts[0]
        whole, start = cls.blank(sum(len(part.kinds) for part in parts)), 0
        for part in parts:
            whole.update(np.arange(start, start := start + len(part.kinds)), part)
        return whole

    def at(self, places: Ints) -> "Samples":
        """A copy of some samples, without `others`."""
        return Samples(
            self.kinds[places], self.values[places], self.words[places], self.statuses[places], self.times[places]
        )

    def where(self, chosen: Bools) -> "Samples":
        """The chosen samples, with their `others`."""
        if chosen.all():
            return self
        part, places = self.at(np.flatnonzero(chosen)), np.cumsum(chosen) - 1
        part.others = {int(places[index]): value for index, value in self.others.items() if chosen[index]}
        return part

    def differs(self, places: Ints, part: "Samples") -> Bools:
        """Whether each of `part` says something else than the sample at its place."""
        own = self.at(places)
        same = (own.kinds == part.kinds) & (own.words == part.words) & (own.statuses == part.statuses)
        same &= (own.values == part.values) | (np.isnan(own.values) & np.isnan(part.values))
        for index, value in part.others.items():
            # As text, since an array may hold NaN.
            same[index] &= repr(value) == repr(self.others.get(int(places[index])))
        differing: Bools = ~same
        return differing

    def update(self, places: Ints, part: "Samples") -> None:
        """Where a place is named twice, the later sample stays."""
        self.kinds[places] = part.kinds
        self.values[places] = part.values
        self.words[places] = part.words
        self.statuses[places] = part.statuses
        self.times[places] = part.times
        self.others.update((int(places[index]), value) for index, value in part.others.items())


def seconds_of(ticks: Ints) -> Floats:
    """DateTimes as seconds since 1970. The earliest and the latest mean "none" (OPC 10000-6, 5.2.2.5), and give NaN."""
    seconds, rest = np.divmod(ticks, _TICKS_PER_SECOND)
    since_1970 = seconds - _TICKS_AT_1970 // _TICKS_PER_SECOND + rest / _TICKS_PER_SECOND
    return np.where((ticks > 0) & (ticks < _TICKS_AT_9999), since_1970, np.nan)


def _gather(body: bytes, offsets: Ints, layout: np.dtype[Any] | str) -> NDArray[Any]:
    size = np.dtype(layout).itemsize
    at_every_byte: NDArray[Any] = np.ndarray((max(len(body) - size + 1, 0),), layout, body, strides=(1,))
    return at_every_byte[offsets]


def _alike(body: bytes, count: int, prefix: int) -> Ints | None:
    """What `_walk` would find, without its loop, if all records begin with the same two bytes."""
    first = 4 + prefix
    if not count or not (size := _RECORD_SIZES[body[first]][body[first + 1]]):
        return None
    step = size + prefix
    end = first + count * step
    if any(body[at:end:step].count(body[at]) != count for at in (first, first + 1)):
        return None
    return np.arange(first, end + 1, step, dtype=np.int64)


def _walk(body: bytes, count: int, prefix: int) -> tuple[Ints, dict[int, Any]]:
    """Where each record starts, and where one more would; and the values that needed asyncua."""
    starts, others, sizes = [], {}, _RECORD_SIZES
    at = 4 + prefix
    for index in range(count):
        starts.append(at)
        if size := sizes[body[at]][body[at + 1]]:
            at += size + prefix
        else:
            if body[at + 1] & ARRAY and int.from_bytes(body[at + 2 : at + 6], "little", signed=True) > len(body):
                raise ValueError("more elements than bytes")
            rest = Buffer(body, at + 1)
            others[index] = variant_from_binary(rest).Value
            if rest.cur_pos <= at + 1:
                raise ValueError("negative length")
            at = rest.cur_pos + _TAIL_SIZES[body[at]] + prefix
    starts.append(at)
    return np.array(starts, np.int64), others


def _put_numbers(samples: Samples, places: slice | Ints, kind: int, numbers: NDArray[Any]) -> None:
    if kind == BOOLEAN:
        numbers = numbers != 0
    with np.errstate(invalid="ignore"):
        samples.values[places] = numbers
    if kind < FLOAT:
        samples.words[places] = numbers


def _decode(body: bytes, prefix: int) -> tuple[Ints, Samples]:
    with decoding():
        count = max(int.from_bytes(body[:4], "little", signed=True), 0)
        alike = _alike(body, count, prefix)
        bounds, others = _walk(body, count, prefix) if alike is None else (alike, {})
        # The list of diagnostics must follow.
        if bounds[-1] - prefix + 4 > len(body):
            raise ValueError("cut short")
    starts = bounds[:-1]
    samples = Samples.blank(count)
    samples.others = others
    if alike is not None and body[starts[0]] == _HAS_VALUE and (kind := body[starts[0] + 1]) in NUMBER_TYPES:
        # The usual reply: good numbers of one type, without times.
        samples.kinds.fill(kind)
        _put_numbers(samples, slice(None), kind, _gather(body, starts + 2, NUMBER_TYPES[kind]))
        return starts, samples
    masks = _gather(body, starts, "u1")
    # Bit 6 only says that an array's dimensions follow.
    samples.kinds = _gather(body, starts + 1, "u1") * (masks & _HAS_VALUE) & 0xBF
    for kind in NUMBER_TYPES.keys() & set(np.flatnonzero(np.bincount(samples.kinds)).tolist()):
        chosen = np.flatnonzero(samples.kinds == kind)
        _put_numbers(samples, chosen, kind, _gather(body, starts[chosen] + 2, NUMBER_TYPES[kind]))
    if len(chosen := np.flatnonzero(samples.kinds == DATE_TIME)):
        samples.values[chosen] = seconds_of(_gather(body, starts[chosen] + 2, "<i8"))
    tails = bounds[1:] - prefix - _TAILS[masks]
    if (has_status := masks & _HAS_STATUS != 0).any():
        samples.statuses[has_status] = _gather(body, tails[has_status], "<u4")
    if (has_time := masks & _HAS_SOURCE_TIME != 0).any():
        samples.times[has_time] = seconds_of(_gather(body, (tails + 4 * has_status)[has_time], "<i8"))
    return starts, samples


def decode_results(body: bytes, count: int) -> Samples:
    """What follows the header of a Read response. Results carry no node id, so a wrong count spoils them all."""
    _, samples = _decode(body, 0)
    if len(samples.kinds) != count:
        raise LinkFault(f"the server answered a read of {count} nodes with {len(samples.kinds)} values")
    return samples


def decode_changes(body: bytes) -> tuple[Ints, Samples]:
    """The body of a DataChangeNotification: the client's handles, and a sample for each."""
    starts, samples = _decode(body, 4)
    return _gather(body, starts - 4, "<u4").astype(np.int64), samples
