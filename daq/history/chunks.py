"""The lossless code of a chunk: the readings, results and qualities of a few tags over many rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.core.arrays import Bools, Floats, Qualities
from daq.core.quality import BAD
from daq.history.layout import Cells, predict
from daq.history.packing import join_bytes, split_bytes

# How a series is stored. Codes below FLOAT32 are int32 counts of a decimal step.
_SCALES = np.array([1, 10, 100, 1e3, 1e4, 1e5, 1e6, 10, 100])
_FIRST_ROUNDED = 7
"""From this code on, the decimal number is then rounded to float32, as an instrument would have sent it."""
FLOAT32, FLOAT64, ZERO, SAME, LINEAR = 9, 10, 11, 12, 13
_NOT_NARROW = bytes([FLOAT64, ZERO, SAME, LINEAR])
_NAN_COUNT = -(2**31)
_SAMPLE = 12


def _identical(left: Floats, right: Floats) -> Bools:
    """Whether each series is the same on both sides. The sign of a zero counts; which NaN it is does not."""
    same = left.view(np.int64) == right.view(np.int64)
    if not same.all():
        same |= (left != left) & (right != right)
    result: Bools = same.all(axis=-1)
    return result


def _as_counts(series: Floats, codes: NDArray[Any]) -> tuple[NDArray[np.int32], Bools]:
    """Each series in its code's decimal step, and whether that loses nothing."""
    scale = _SCALES[codes][..., None]
    back = series * scale
    counts = np.rint(back, out=back).astype(np.int32)
    np.divide(counts, scale, out=back)
    if (rounded := codes >= _FIRST_ROUNDED).any():
        back[rounded] = back[rounded].astype(np.float32)
    # A number too large for a count does not come back, whatever the processor made of it.
    exact = back.view(np.int64) == series.view(np.int64)
    exact &= counts != _NAN_COUNT
    if not exact.all():
        gaps = np.broadcast_to(series != series, counts.shape)
        counts[gaps] = _NAN_COUNT
        exact |= gaps
    return counts, exact.all(axis=-1)


def _first_decimal_code(series: Floats) -> NDArray[Any]:
    """FLOAT32 for a series that no decimal step fits."""
    fits = _as_counts(series, np.arange(FLOAT32)[:, None].repeat(len(series), axis=1))[1]
    return np.where(fits.any(axis=0), fits.argmax(axis=0), FLOAT32)


def _narrow(series: Floats) -> tuple[NDArray[Any], NDArray[np.int32]]:
    """Each series' narrowest code, and its 32-bit words unless that is FLOAT64."""
    codes, words = np.full(len(series), FLOAT64), np.empty(series.shape, np.int32)
    waiting = np.arange(len(series))
    # A sample suggests the step cheaply, and only the few series that it misleads are searched in full. It has the
    # extremes, since the rest may all be of a night's zeros.
    extremes = np.fmin.reduce(series, axis=1), np.fmax.reduce(series, axis=1)
    for sample in (np.column_stack([series[:, :: max(1, series.shape[1] // _SAMPLE)], *extremes]), series):
        guess = _first_decimal_code(sample[waiting])
        if not len(waiting := waiting[guess < FLOAT32]):
            break
        guess = guess[guess < FLOAT32]
        counts, exact = _as_counts(series if len(waiting) == len(series) else series[waiting], guess)
        words[waiting], codes[waiting[exact]] = counts, guess[exact]
        if not len(waiting := waiting[~exact]):
            break
    if len(rest := np.flatnonzero(codes == FLOAT64)):
        single = (wide := series[rest]).astype(np.float32)
        words[rest], codes[rest[_identical(single.astype(np.float64), wide)]] = single.view(np.int32), FLOAT32
    return codes, words


def to_steps(words: NDArray[Any]) -> NDArray[np.uint8]:
    """The byte planes of the steps along each series of signed words, with the sign in the lowest bit."""
    steps = np.empty_like(words)
    steps[:, 0] = words[:, 0]
    np.subtract(words[:, 1:], words[:, :-1], out=steps[:, 1:])
    signs = steps >> (8 * words.itemsize - 1)
    steps <<= 1
    steps ^= signs
    return split_bytes(steps)


def from_steps(planes: NDArray[np.uint8]) -> NDArray[Any]:
    folded = join_bytes(planes)
    signs = -(folded & 1)
    folded >>= 1
    folded ^= signs
    steps = folded.view(f"<i{len(planes)}")
    return np.add.accumulate(steps, axis=-1, dtype=steps.dtype, out=steps)


def _repeats(cells: Cells, gain: Floats, offset: Floats, code: int) -> Bools:
    """For each tag, whether this code, SAME or LINEAR, gives its results. A sample rules out most of the others."""

    def holds(tags: Bools | slice, rows: slice) -> Bools:
        raw, values, quality = cells.raw[tags, rows], cells.values[tags, rows], cells.quality[tags, rows]
        if code == LINEAR:
            return _identical(predict(raw, quality, gain[tags, None], offset[tags, None]), values)
        return _identical(np.where(rejected, np.nan, raw) if (rejected := quality >= BAD).any() else raw, values)

    found = holds(slice(None), slice(None, None, max(1, cells.raw.shape[1] // _SAMPLE)))
    if found.any():
        found[found] = holds(slice(None) if found.all() else found, slice(None))
    return found


def _has_bits(series: Floats) -> Bools:
    found: Bools = series.view(np.uint64).max(axis=1) != 0
    return found


def encode(cells: Cells, gain: Floats, offset: Floats) -> list[NDArray[np.uint8]]:
    tags = len(cells.raw)
    codes = np.where(np.concatenate([_has_bits(cells.raw), _has_bits(cells.values)]), FLOAT64, ZERO).astype(np.uint8)
    if (codes[:tags] != ZERO).any():
        code = LINEAR if ((gain != 1) | (offset != 0)).any() else SAME
        codes[tags:][_repeats(cells, gain, offset, code)] = code
    stored = codes == FLOAT64
    series = np.concatenate([cells.raw[stored[:tags]], cells.values[stored[tags:]]])
    with np.errstate(all="ignore"):
        codes[stored], words = _narrow(series)
    wide = codes[stored] == FLOAT64
    return [
        codes,
        np.concatenate([cells.raw_quality, cells.quality ^ cells.raw_quality]),
        *to_steps(words[~wide]),
        *to_steps(series[wide].view(np.int64)),
    ]


class Chunk:
    """Decodes only the columns that are asked for, each as a row of a matrix."""

    def __init__(self, data: bytes, rows: int, gain: Floats, offset: Floats) -> None:
        self._tags, self._gain, self._offset = len(gain), gain, offset
        self._codes = data[: 2 * self._tags]
        wide = self._codes.count(FLOAT64)
        planes = np.frombuffer(data, np.uint8, offset=len(self._codes)).reshape(-1, rows)
        self._quality, rest = planes[: len(self._codes)], planes[len(self._codes) :]
        self._narrow = rest[: len(rest) - 8 * wide].reshape(4, -1, rows)
        self._wide = rest[len(rest) - 8 * wide :].reshape(8, wide, rows)

    def _decode(self, code: int, indices: list[int]) -> NDArray[Any]:
        """Series that share a code."""
        if code == FLOAT64:
            places = [self._codes.count(FLOAT64, 0, index) for index in indices]
            return from_steps(self._wide.take(places, 1)).view(np.float64)
        places = [len(self._codes[:index].translate(None, _NOT_NARROW)) for index in indices]
        words = from_steps(self._narrow.take(places, 1))
        if code == FLOAT32:
            return words.view(np.float32)
        values: NDArray[Any] = words / _SCALES[code]
        if words.min() == _NAN_COUNT:
            values[words == _NAN_COUNT] = np.nan
        return values.astype(np.float32) if code >= _FIRST_ROUNDED else values

    def _series(self, indices: Sequence[int]) -> Floats:
        series, by_code = np.empty((len(indices), self._quality.shape[1])), dict[int, list[int]]()
        for place, index in enumerate(indices):
            by_code.setdefault(self._codes[index], []).append(place)
        for code, places in by_code.items():
            at = slice(None) if len(by_code) == 1 else places
            series[at] = 0.0 if code == ZERO else self._decode(code, [indices[place] for place in places])
        return series

    def raw(self, columns: Sequence[int]) -> tuple[Floats, Qualities]:
        return self._series(columns), self._quality.take(columns, 0)

    def results(self, columns: Sequence[int]) -> tuple[Floats, Qualities]:
        own = [self._tags + column for column in columns]
        quality, codes = self._quality.take(columns, 0) ^ self._quality.take(own, 0), [self._codes[at] for at in own]
        values = self._series([at - self._tags * (code in (SAME, LINEAR)) for at, code in zip(own, codes, strict=True)])
        if SAME in codes and quality.max() >= BAD:
            values[(quality >= BAD) & (np.array(codes) == SAME)[:, None]] = np.nan
        if linear := [place for place, code in enumerate(codes) if code == LINEAR]:
            at = [columns[place] for place in linear]
            values[linear] = predict(values[linear], quality[linear], self._gain[at, None], self._offset[at, None])
        return values, quality

    def cells(self) -> Cells:
        return Cells(*self.raw(range(self._tags)), *self.results(range(self._tags)))
