"""The operations behind `select`: the choice, its quality, who took part, and events when that changes."""

from collections.abc import Sequence
from typing import Any
from zlib import crc32

import numpy as np

from daq.core.arrays import Bools, Qualities
from daq.core.events import Event
from daq.core.quality import GOOD, HELD, Reason, bad, is_good, is_usable, uncertain
from daq.core.times import DAY, HOUR, MINUTE, SECOND
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.points.conversions import worsen
from daq.engine.points.reading import reject
from daq.engine.running import latest, previous
from daq.engine.signals.rules import Tolerance, choose, weighted_mean

FLAGS_PER_TAG = 32
REPORT_AFTER = 10 * SECOND
REPORT_RECOVERY_AFTER = 5 * MINUTE
"""How long a change must last to be an event. A sensor that hovers at the tolerance then gives one, not hundreds."""

_NOT_HELD = ~np.uint8(HELD)


def has_code(quality: Qualities, *codes: np.uint8 | Qualities) -> Bools:
    plain = quality & _NOT_HELD
    found: Bools = np.logical_or.reduce([plain == code for code in codes])
    return found


def is_measured(quality: Qualities) -> Bools:
    """A number that a sensor gave, not a person."""
    return is_usable(quality) & ~has_code(quality, uncertain(Reason.SUBSTITUTED))


def certain(values: Any) -> Series:
    return Series(values.astype(np.float64), np.zeros(values.shape, np.uint8))


def _flags(members: Bools) -> list[Series]:
    bits = members * (1 << np.arange(len(members)) % FLAGS_PER_TAG)[:, None, None]
    return [certain(word) for word in np.add.reduceat(bits, np.arange(0, len(members), FLAGS_PER_TAG), axis=0)]


def _without_value(quality: Qualities) -> Qualities:
    """Sensors that are all at rest, or all out of service, are not a fault of the group."""
    plain = quality & _NOT_HELD
    excused = has_code(quality, bad(Reason.NOT_APPLICABLE), bad(Reason.OUT_OF_SERVICE)).all(axis=0)
    return np.where(excused, plain.max(axis=0), bad(Reason.INPUT_MISSING))


class Selection(Op):
    """Inputs: the sensors, then any weights. Outputs: value, available, disagree, the used flags, the outvoted ones."""

    state_name = "selection"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._rule, self._size, checked = batch.shared
        self._tolerance = Tolerance(batch.column("relative"), batch.column("absolute")) if checked else None
        self._members: list[tuple[str, ...]] = [parameters["members"] for parameters in batch.parameters]
        self._hashes = np.array([[[1 + crc32(tag.encode())] for tag in tags] for tags in self._members], np.int64)
        self.memory = {name: np.zeros(len(batch), np.int64) for name in ("state", "since", "reported")}

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        values, quality = inputs.values[: self._size], inputs.quality[: self._size]
        weighted = len(inputs.values) > self._size
        usable, measured = is_usable(quality), is_measured(quality)
        if weighted:
            flows = Series(inputs.values[self._size :], inputs.quality[self._size :])
            # Each sensor stands for a stream of its own here, so one that is missing leaves a hole.
            complete = (is_usable(flows.quality) & (usable | (flows.values <= 0))).all(axis=0)
            present = usable & is_usable(flows.quality) & (flows.values > 0)
            quality = worsen(quality, flows.quality & _NOT_HELD)
        else:
            present = np.where(measured.any(axis=0), measured, usable)
        used, agreeing = choose(self._rule, np.where(present, values, np.nan), self._tolerance)
        count, odd = present.sum(axis=0), present & ~agreeing
        majority = 2 * agreeing.sum(axis=0) > count
        outvoted, disagree = odd & majority, odd.any(axis=0)

        of_used = quality * used
        result = (of_used & _NOT_HELD).max(axis=0) | (of_used & HELD).max(axis=0)
        doubtful = ~majority | (odd & used).any(axis=0)
        result = worsen(result, np.where(doubtful, uncertain(Reason.DISAGREES), np.uint8(GOOD)))
        nothing = _without_value(quality)
        if weighted:
            result = np.where(complete | ~is_good(result), result, result | uncertain(Reason.INCOMPLETE))
            nothing = np.where(complete, bad(Reason.NOT_APPLICABLE), nothing)
        value = weighted_mean(values, np.where(used, flows.values, 0.0) if weighted else used)
        left_out = ~measured & ~has_code(quality, bad(Reason.NOT_APPLICABLE))
        self._report(rows, left_out, outvoted, disagree, used)
        selected = Series(value, np.where(count > 0, result, nothing))
        return [selected, certain(count), certain(disagree), *_flags(used), *_flags(outvoted)]

    def _report(self, rows: Rows, left_out: Bools, outvoted: Bools, disagree: Any, used: Bools) -> None:
        memory = self.memory
        state = ((left_out * 2 + outvoted * (1 << 16)) * self._hashes.transpose(1, 0, 2)).sum(axis=0) + disagree
        if not (state.any() or memory["state"].any() or memory["reported"].any()):
            return
        lasted = rows.observed - latest(rows.observed, state != previous(state, memory["state"]), memory["since"])
        before = memory["reported"].copy()
        reported = latest(
            state, lasted >= np.where(state == 0, REPORT_RECOVERY_AFTER, REPORT_AFTER), memory["reported"]
        )
        for node, row in np.argwhere(reported != previous(reported, before)).tolist():
            names = np.array(self._members[node])
            sets = {"used": used, "outvoted": outvoted, "left_out": left_out}
            word = "disagree" if disagree[node, row] else "reduced" if state[node, row] else "normal"
            details = {"state": word, **{key: names[which[:, node, row]].tolist() for key, which in sets.items()}}
            rows.events.append(Event(int(rows.times[row]), "selection", self.keys[node], details))


class AlongFlow(Op):
    """Pressures, upstream first: one that reads below the next one downstream is replaced by it."""

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._tolerance = Tolerance(batch.column("relative"), batch.column("absolute"))

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        values, quality = inputs.values, inputs.quality
        floor = np.fmax.accumulate(np.where(is_measured(quality), values, np.nan)[::-1], axis=0)[::-1]
        corrected = np.fmax(values, floor)
        outvoted = is_usable(quality) & ~self._tolerance.holds(values, corrected)
        quality = worsen(quality, np.where(outvoted, uncertain(Reason.DISAGREES), np.uint8(GOOD)))
        summary = certain(is_usable(quality).sum(axis=0)), certain(outvoted.any(axis=0))
        flags = *_flags(corrected == values), *_flags(outvoted)
        return [Series(corrected[0], quality[0]), *summary, *flags, *map(Series, corrected, quality)]


def dark_share(inputs: Inputs) -> Series:
    """The share of the sensors that read no more than the limit, which is the last input."""
    measured = is_measured(inputs.quality[:-1])
    dark = measured & (inputs.values[:-1] <= inputs.values[-1])
    return certain(dark.sum(axis=0) / np.maximum(measured.sum(axis=0), 1))


class DarkBeforeSunrise(Op):
    """Leaves a sensor out for the solar day if it sees light before sunrise, while enough partners see none.

    Where they all see light, the clock or the site's position is the likelier fault.
    """

    state_name = "before-sunrise"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self._solar_offset = round(batch.shared / 360 * DAY)
        self._limit, self._least_share = batch.column("limit"), batch.column("least_share")
        self.memory = {"day": np.full(len(batch), np.iinfo(np.int64).min)}

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        (values, quality), dark, elevation = inputs
        day, time = np.divmod(rows.times + self._solar_offset, DAY)
        # A long row may be a mean that reaches into the day. The sun rises by at most 15 degrees an hour.
        night = (elevation.values < -1 - 15 * rows.spans / HOUR) & (time < DAY // 2)
        lit = night & is_measured(quality) & (values > self._limit) & (dark.values >= self._least_share)
        return [Series(values, reject(quality, latest(day, lit, self.memory["day"]) == day, Reason.IMPOSSIBLE))]
