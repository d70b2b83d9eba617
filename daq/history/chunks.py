"""The lossless code of a chunk: the readings, results and qualities of a few tags over many rows."""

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
_NAN_COUNT = -(2**31)
_SAMPLE = 12


def _identical(left: Floats, right: Floats) -> Bools:
    """For each series. The sign of a zero counts; which NaN it is does not."""
    same = left.view(np.int64) == right.view(np.int64)
    if (gaps := left != left).any():
        same |= gaps & (right != right)
    result: Bools = same.all(axis=-1)
    return result


def _as_counts(series: Floats, codes: NDArray[Any]) -> tuple[NDArray[np.int32], Bools]:
    """Each series in its code's decimal step, and whether that loses nothing."""
    scale = _SCALES[codes][..., None]
    counts = np.rint(series * scale).clip(_NAN_COUNT + 1, -_NAN_COUNT - 1).astype(np.int32)
    back = counts / scale
    rounded = codes >= _FIRST_ROUNDED
    back[rounded] = back[rounded].astype(np.float32)
    gaps = series != series
    counts[np.broadcast_to(gaps, counts.shape)] = _NAN_COUNT
    return counts, ((back.view(np.int64) == series.view(np.int64)) | gaps).all(axis=-1)


def _first_decimal_code(series: Floats) -> NDArray[Any]:
    """FLOAT32 for a series that no decimal step fits."""
    fits = _as_counts(series, np.arange(FLOAT32)[:, None].repeat(len(series), axis=1))[1]
    return np.where(fits.any(axis=0), fits.argmax(axis=0), FLOAT32)


def _narrow(series: Floats) -> tuple[NDArray[Any], NDArray[np.int32]]:
    """Each series' narrowest code, and its 32-bit words unless that is FLOAT64."""
    single = series.astype(np.float32)
    codes = np.where(_identical(single.astype(np.float64), series), FLOAT32, FLOAT64)
    words = single.view(np.int32)
    waiting = np.arange(len(series))
    # A sample suggests the step cheaply, and only the few series that it misleads are searched in full.
    for stride in (max(1, series.shape[1] // _SAMPLE), 1):
        guess = _first_decimal_code(series[waiting, ::stride])
        waiting, guess = waiting[guess < FLOAT32], guess[guess < FLOAT32]
        counts, exact = _as_counts(series[waiting], guess)
        words[waiting[exact]], codes[waiting[exact]] = counts[exact], guess[exact]
        if not len(waiting := waiting[~exact]):
            break
    return codes, words


def to_steps(words: NDArray[Any]) -> NDArray[np.uint8]:
    """The byte planes of the steps along each series of signed words, with the sign in the lowest bit."""
    steps = words.copy()
    steps[:, 1:] -= words[:, :-1]
    return split_bytes((steps << 1) ^ (steps >> (8 * words.itemsize - 1)))


def from_steps(planes: NDArray[np.uint8]) -> NDArray[Any]:
    folded = join_bytes(planes)
    steps = ((folded >> 1) ^ -(folded & 1)).view(f"<i{len(planes)}")
    return np.add.accumulate(steps, axis=-1, dtype=steps.dtype)


def encode(cells: Cells, gain: Floats, offset: Floats) -> list[NDArray[np.uint8]]:
    tags = len(cells.raw)
    series = np.concatenate([cells.raw, cells.values])
    codes = np.where(series.view(np.int64).any(axis=1), FLOAT64, ZERO).astype(np.uint8)
    unconverted = np.where(rejected, np.nan, cells.raw) if (rejected := cells.quality >= BAD).any() else cells.raw
    codes[tags:][_identical(unconverted, cells.values)] = SAME
    if ((gain != 1) | (offset != 0)).any():
        codes[tags:][_identical(predict(cells.raw, cells.quality, gain[:, None], offset[:, None]), cells.values)] = (
            LINEAR
        )
    stored = codes == FLOAT64
    with np.errstate(all="ignore"):
        codes[stored], words = _narrow(series[stored])
    return [
        codes,
        np.concatenate([cells.raw_quality, cells.quality ^ cells.raw_quality]),
        *to_steps(words[codes[stored] != FLOAT64]),
        *to_steps(series[codes == FLOAT64].view(np.int64)),
    ]


class Chunk:
    """Decodes single columns, and only those that are asked for."""

    def __init__(self, data: bytes, rows: int, gain: Floats, offset: Floats) -> None:
        self._tags, self._gain, self._offset = len(gain), gain, offset
        self._codes = data[: 2 * self._tags]
        wide = self._codes.count(FLOAT64)
        planes = np.frombuffer(data, np.uint8, offset=len(self._codes)).reshape(-1, rows)
        self._quality, rest = planes[: len(self._codes)], planes[len(self._codes) :]
        self._narrow = rest[: len(rest) - 8 * wide].reshape(4, -1, rows)
        self._wide = rest[len(rest) - 8 * wide :].reshape(8, wide, rows)

    def _series(self, index: int) -> Floats:
        code, before = self._codes[index], self._codes[:index]
        if code == ZERO:
            return np.zeros(self._quality.shape[1])
        if code == FLOAT64:
            return from_steps(self._wide[:, before.count(FLOAT64)]).view(np.float64)
        words = from_steps(self._narrow[:, index - sum(map(before.count, (FLOAT64, ZERO, SAME, LINEAR)))])
        if code == FLOAT32:
            return words.view(np.float32).astype(np.float64)
        values: Floats = words / _SCALES[code]
        if code >= _FIRST_ROUNDED:
            values = values.astype(np.float32).astype(np.float64)
        values[words == _NAN_COUNT] = np.nan
        return values

    def raw(self, column: int) -> tuple[Floats, Qualities]:
        return self._series(column), self._quality[column]

    def result(self, column: int) -> tuple[Floats, Qualities]:
        quality = self._quality[column] ^ self._quality[self._tags + column]
        code = self._codes[self._tags + column]
        if code == LINEAR:
            return predict(self._series(column), quality, self._gain[column], self._offset[column]), quality
        if code == SAME:
            values = self._series(column)
            values[quality >= BAD] = np.nan
            return values, quality
        return self._series(self._tags + column), quality

    def cells(self) -> Cells:
        columns = [(*self.raw(column), *self.result(column)) for column in range(self._tags)]
        return Cells._make(np.array(matrix) for matrix in zip(*columns, strict=True))
