"""The points of one device that share an interval: how they are cut into reads, and what was last read."""

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from daq.core.arrays import Ints
from daq.core.driver import Readings
from daq.core.quality import BAD, GOOD, Reason, bad
from daq_modbus.decoding import Decoder, index_of
from daq_modbus.fields import BIT_TABLES, Item, Span
from daq_modbus.settings import MOST_BITS, MOST_REGISTERS, DeviceSettings
from daq_modbus.wire import Request


class Read:
    """One request. It covers a run of its group's spans, and never a part of one."""

    def __init__(self, group: "Group", first: int, stop: int) -> None:
        self.group = group
        self.spans = slice(first, stop)
        spans = group.spans[self.spans]
        table, address = spans[0].table, spans[0].address
        self.span = Span(table, address, max(span.end for span in spans) - address, spans[0].wide)
        self.request = Request(group.unit, self.span)
        cell = self.span.cell
        wanted = [at - address * cell for span in spans for at in range(span.address * cell, span.end * cell)]
        self.picks = None if wanted == list(range(self.span.count * cell)) else np.array(wanted)
        """The bytes of the reply that go into the image; None for all of them."""
        self.target = slice(group.starts[first], group.starts[stop])
        self.all_good, self.all_fresh = (bytearray([mark]) * len(spans) for mark in (GOOD, True))
        self.misses = 0
        """How many times in a row this read got no reply."""
        self.refusals = 0
        self.retry_at = -math.inf
        self.cycle = -1
        """The poll in which this read was last sent."""

    @property
    def divisible(self) -> bool:
        return self.spans.stop - self.spans.start > 1


class Group:
    """Each span has its own bytes in the image, so a value never mixes two replies, even where spans overlap."""

    def __init__(self, items: Sequence[Item], device: DeviceSettings, interval: float) -> None:
        self.unit = device.id
        self.items = items
        self.interval = interval
        self._limits = device
        self._due_at = -math.inf
        first_use = [span for item in items for span in (item.span, *(word.span for word, _ in item.status))]
        self._rank = {span: rank for rank, span in enumerate(dict.fromkeys(first_use))}
        self.spans = sorted(self._rank, key=lambda span: (span.table, span.address, span.count))
        self.starts = list(accumulate((span.count * span.cell for span in self.spans), initial=0))
        self._bytes = memoryview(bytearray(self.starts[-1]))
        self._image = np.frombuffer(self._bytes, np.uint8)
        self._decoder = Decoder(items, dict(zip(self.spans, self.starts, strict=False)))
        self.latched = self._decoder.latched
        self.may_latch = any(any(item.clearing) for item in items)
        self._columns = np.array([item.column for item in items], np.int64)
        self._all_columns = index_of([item.column for item in items])
        # Each reply marks its spans in the plain bytes, which costs a fraction of a call to numpy.
        self._quality_bytes = bytearray([bad(Reason.NO_DATA)]) * len(self.spans)
        self._fresh_bytes = bytearray(len(self.spans))
        self._quality = np.frombuffer(self._quality_bytes, np.uint8)
        self._causes = np.full(len(self.spans), "", dtype=object)
        self._fresh = np.frombuffer(self._fresh_bytes, bool)
        self.reads: list[Read] = []
        self.merge()

    def merge(self) -> None:
        """As few reads as the device's limits allow, in the order in which the points are listed."""
        runs, first, end = [], 0, self.spans[0].end
        for index, span in enumerate(self.spans[1:], 1):
            head, most = self.spans[first], self._limits.max_block
            if span.table in BIT_TABLES and most == MOST_REGISTERS:
                most = MOST_BITS
            if span.wide:
                most = min(most, MOST_REGISTERS // 2)
            joins = (span.table, span.wide) == (head.table, head.wide) and span.address - end <= self._limits.max_gap
            if joins and max(end, span.end) - head.address <= most:
                end = max(end, span.end)
            else:
                runs.append((first, index))
                first, end = index, span.end
        runs.append((first, len(self.spans)))
        runs.sort(key=lambda run: min(self._rank[span] for span in self.spans[run[0] : run[1]]))
        self.reads = [Read(self, *run) for run in runs]

    def split(self, read: Read) -> list[Read]:
        middle = (read.spans.start + read.spans.stop) // 2
        halves = [Read(self, read.spans.start, middle), Read(self, middle, read.spans.stop)]
        at = self.reads.index(read)
        self.reads = [*self.reads[:at], *halves, *self.reads[at + 1 :]]
        return halves

    def take_turn(self, now: float, poll_interval: float) -> bool:
        """Whether this poll is the nearest one to the group's next time. Missed turns are not made up."""
        if self.interval <= poll_interval:
            return True
        if now < self._due_at - poll_interval / 2:
            return False
        self._due_at = (self._due_at if now - self._due_at < poll_interval else now) + self.interval
        return True

    def make_due(self) -> None:
        self._due_at = -math.inf

    def store(self, read: Read, data: bytes) -> None:
        self._bytes[read.target] = data if read.picks is None else np.frombuffer(data, np.uint8)[read.picks].tobytes()
        self._quality_bytes[read.spans], self._fresh_bytes[read.spans] = read.all_good, read.all_fresh

    def fail(self, read: Read, reason: Reason, cause: str) -> None:
        self._quality[read.spans] = bad(reason)
        self._causes[read.spans] = cause
        self._fresh[read.spans] = False

    def tags(self, read: Read) -> list[str]:
        """The points that need this read, for their value or their status."""
        spans = set(self.spans[read.spans])
        return [
            item.tag for item in self.items if item.span in spans or any(word.span in spans for word, _ in item.status)
        ]

    def delivered(self) -> dict[Span, bytes]:
        """The bytes of each span whose last read worked."""
        return {
            span: bytes(self._bytes[self.starts[index] : self.starts[index + 1]])
            for index, span in enumerate(self.spans)
            if not self._quality[index]
        }

    def publish(self, readings: Readings) -> None:
        """Hand over what was read since the last call, and every failure."""
        if False in self._fresh_bytes:
            spans = self._decoder.spans
            if True in self._fresh_bytes:
                slots = np.flatnonzero(self._fresh[spans])
                self._publish_values(readings, slots, self._columns[slots])
            failed = np.flatnonzero(self._quality[spans])
            readings.put(self._columns[failed], math.nan, self._quality[spans[failed]])
            readings.causes[self._columns[failed]] = self._causes[spans[failed]]
        elif (values := self._decoder.plain_values(self._image)) is not None:
            readings.put(self._all_columns, values)
        else:
            self._publish_values(readings, slice(None), self._all_columns)
        self._fresh_bytes[:] = bytes(len(self.spans))

    def _publish_values(self, readings: Readings, slots: slice | Ints, columns: slice | Ints) -> None:
        values, quality, causes = self._decoder.decode(self._image, self._quality)
        readings.put(columns, values[slots], quality[slots])
        for slot, cause in causes.items():
            readings.causes[self._columns[slot]] = cause
        for slot, text in self._decoder.texts(self._image):
            if self._fresh[self._decoder.spans[slot]] and quality[slot] < BAD:
                readings.put_text(column := self.items[slot].column, text)
                readings.quality[column] = quality[slot]
