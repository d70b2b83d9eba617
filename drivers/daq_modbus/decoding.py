"""From the bytes of a device's replies to values and qualities, with one array operation per type."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.core.arrays import Bools, Floats, Ints, Qualities
from daq.core.quality import BAD, Reason, bad, uncertain
from daq_modbus.fields import Field, Item, Span, from_bcd, number_type
from daq_modbus.settings import FactorSettings

LARGEST_EXPONENT = 10


def _ints(numbers: Sequence[Any]) -> Ints:
    return np.array(numbers, np.int64)


def index_of(places: Sequence[int]) -> slice | Ints:
    """A slice where the places are consecutive, which numpy handles several times faster."""
    consecutive = slice(places[0], places[0] + len(places))
    return consecutive if list(places) == list(range(consecutive.start, consecutive.stop)) else _ints(places)


def _pick(image: NDArray[np.uint8], positions: slice | Ints) -> NDArray[np.uint8]:
    return image[positions] if isinstance(positions, slice) else image.take(positions)


class Numbers:
    """Reads fields out of an image, each given with the place of its first byte."""

    def __init__(self, fields: Sequence[tuple[Field, int]]) -> None:
        self._count = len(fields)
        alike: dict[tuple[str, bool], list[int]] = {}
        for slot, (field, _) in enumerate(fields):
            if field.type != "string":
                alike.setdefault((field.type, field.bit is not None), []).append(slot)
        self._kinds = [
            (
                number_type(name),
                index_of(slots),
                index_of([fields[slot][1] + at for slot in slots for at in fields[slot][0].positions()]),
                np.array([fields[slot][0].bit for slot in slots], np.uint8) if single_bits else None,
                name.startswith("bcd"),
            )
            for (name, single_bits), slots in alike.items()
        ]

    def read(self, image: NDArray[np.uint8]) -> Floats:
        values = np.zeros(self._count)
        for kind, slots, positions, bits, bcd in self._kinds:
            raw = _pick(image, positions).view(kind)
            values[slots] = from_bcd(raw) if bcd else raw if bits is None else raw >> bits & 1
        return values

    def read_as_sent(self, image: NDArray[np.uint8]) -> NDArray[Any]:
        """For fields that are all plain numbers of one type. The result may be a view of the image."""
        kind, _, positions, _, _ = self._kinds[0]
        return _pick(image, positions).view(kind)


class Sentinels:
    """Compares raw values at their full width, which a float64 cannot hold."""

    def __init__(self, items: Sequence[Item], starts: Sequence[int]) -> None:
        self._slots, positions, patterns = [], [], []
        for slot, item in enumerate(items):
            for sentinel in item.sentinels:
                own = [starts[slot] + at for at in item.field.positions()]
                pattern = list(np.array(sentinel, number_type(item.field.type)).tobytes())
                self._slots.append(slot)
                positions.append(own * (8 // len(own)))
                patterns.append(pattern * (8 // len(own)))
        self._positions, self._patterns = _ints(positions), np.array(patterns, np.uint8)

    def found(self, image: NDArray[np.uint8]) -> Ints:
        return _ints(self._slots).compress((image[self._positions] == self._patterns).all(axis=1))


class Factors:
    def __init__(self, rules: Sequence[FactorSettings]) -> None:
        self._power = np.array([rule.kind in ("exponent", "decimals") for rule in rules])
        self._inverse = np.array([rule.kind in ("decimals", "divisor") for rule in rules])
        widest = np.where(self._power, LARGEST_EXPONENT, np.finfo(np.float64).max)
        limits = [rule.range or (-limit, limit) for rule, limit in zip(rules, widest, strict=True)]
        self._lowest, self._highest = np.array(limits).T

    def apply(self, values: Floats, factors: Floats) -> tuple[Floats, Bools]:
        """The scaled values, and whether each factor is valid."""
        valid = (factors >= self._lowest) & (factors <= self._highest) & (self._power | (factors != 0))
        # Dividing by 10 gives the nearest float to the decimal reading; multiplying by 0.1 does not.
        size = np.where(valid, np.where(self._power, 10.0 ** np.abs(factors), factors), np.nan)
        divide = self._inverse ^ (self._power & (factors < 0))
        return np.where(divide, values / size, values * size), valid


class Statuses:
    """One row for each status rule of each item."""

    def __init__(self, items: Sequence[Item], starts: Mapping[Span, int], spans: Mapping[Span, int]) -> None:
        self.rows = [(slot, word, rule) for slot, item in enumerate(items) for word, rule in item.status]
        self.clearing = [span for item in items for span in item.clearing]
        self.slots = _ints([slot for slot, _, _ in self.rows])
        self.spans = _ints([spans[word.span] for _, word, _ in self.rows])
        self.words = Numbers([(word, starts[word.span]) for _, word, _ in self.rows])
        rules = [rule for _, _, rule in self.rows]
        self._bad, self._uncertain = _ints([rule.bad for rule in rules]), _ints([rule.uncertain for rule in rules])
        self._bad_values = self._padded([rule.bad_values for rule in rules])
        self._good_values = self._padded([rule.good_values for rule in rules])
        self._listed = np.array([bool(rule.good_values) for rule in rules])

    @staticmethod
    def _padded(lists: Sequence[list[int]]) -> Ints:
        width = max(map(len, lists))
        return _ints([values + [-1] * (width - len(values)) for values in lists])

    def judge(self, words: Ints) -> Qualities:
        failed = (words & self._bad != 0) | (words[:, None] == self._bad_values).any(axis=1)
        failed |= self._listed & ~(words[:, None] == self._good_values).any(axis=1)
        doubtful = (words & self._uncertain != 0) * uncertain(Reason.DEVICE_FAULT)
        return np.where(failed, bad(Reason.DEVICE_FAULT), doubtful)


class Decoder:
    """`starts` gives each span's place in the image, in the order of the spans' qualities."""

    def __init__(self, items: Sequence[Item], starts: Mapping[Span, int]) -> None:
        def start(item: Item, field: Field) -> int:
            return starts[item.span] + (field.address - item.span.address) * item.span.cell

        spans = {span: index for index, span in enumerate(starts)}
        own = [start(item, item.field) for item in items]
        self.spans = _ints([spans[item.span] for item in items])
        """The span of each item."""
        self._values = Numbers([(item.field, at) for item, at in zip(items, own, strict=True)])
        self._texts = [
            (slot, own[slot] + _ints(item.field.positions())) for slot, item in enumerate(items) if item.field.length
        ]
        self._bcd = np.array([item.field.bcd for item in items])
        self.latched: set[Span] = set()
        """The reads that would release the status bits that were found set. Whoever sends one removes it."""
        self._sentinels = Sentinels(items, own) if any(item.sentinels for item in items) else None
        self._statuses = Statuses(items, starts, spans) if any(item.status for item in items) else None
        scaled = [(slot, *item.factor) for slot, item in enumerate(items) if item.factor]
        self._scaled = _ints([slot for slot, _, _ in scaled])
        self._factor_words = Numbers([(word, start(items[slot], word)) for slot, word, _ in scaled])
        self._factors = Factors([rule for _, _, rule in scaled]) if scaled else None
        self._plain = all(item.plain and item.field.type == items[0].field.type for item in items)

    def plain_values(self, image: NDArray[np.uint8]) -> NDArray[Any] | None:
        """A short cut past `decode`, for items that are plain numbers of one type and are all good. Otherwise None."""
        if not self._plain:
            return None
        values = self._values.read_as_sent(image)
        return None if 0 in np.isfinite(values).tobytes() else values  # A fraction of the cost of `all`.

    def decode(self, image: NDArray[np.uint8], span_quality: Qualities) -> tuple[Floats, Qualities, dict[int, str]]:
        """Each item's value and quality, and the cause for those that their own bytes make bad."""
        quality = np.zeros(len(self.spans), np.uint8)
        causes: dict[int, str] = {}

        def reject(slots: Ints, reason: Reason, cause: str) -> None:
            quality[slots] = bad(reason)
            causes.update(dict.fromkeys(slots.tolist(), cause))

        with np.errstate(all="ignore"):
            values = self._values.read(image)
            if np.count_nonzero(finite := np.isfinite(values)) < len(values):
                reject(np.flatnonzero(~finite), Reason.SENTINEL, "the device sent NaN or infinity")
                reject(np.flatnonzero(~finite & self._bcd), Reason.DEVICE_FAULT, "a BCD digit is above 9")
            if self._factors:
                scaled, valid = self._factors.apply(values[self._scaled], self._factor_words.read(image))
                values[self._scaled] = scaled
                reject(self._scaled[~valid], Reason.DEVICE_FAULT, "the scale factor's register holds no valid factor")
        if self._sentinels:
            reject(self._sentinels.found(image), Reason.SENTINEL, "the device sent a sentinel")
        if statuses := self._statuses:
            words = statuses.words.read(image).astype(np.int64)
            verdicts = np.where(span_quality[statuses.spans], uncertain(Reason.INPUT_MISSING), statuses.judge(words))
            np.maximum.at(quality, statuses.slots, verdicts)
            for row in np.flatnonzero(verdicts):
                slot, word, rule = statuses.rows[row]
                if verdicts[row] >= BAD:
                    meaning = f": {rule.meaning}" if rule.meaning else ""
                    causes[slot] = f"the status at {word.span} is 0x{words[row]:04X}{meaning}"
                if (clearing := statuses.clearing[row]) and not span_quality[statuses.spans[row]]:
                    self.latched.add(clearing)
        return values, quality, causes

    def texts(self, image: NDArray[np.uint8]) -> list[tuple[int, str]]:
        return [(slot, _text(image[positions].tobytes())) for slot, positions in self._texts]


def _text(data: bytes) -> str:
    data = data.lstrip(b"\0").partition(b"\0")[0]
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")
