"""One unit: sends its reads, and keeps what goes wrong with one of them from costing the others."""

import math
from collections.abc import Callable, Sequence

import structlog

from daq.core.driver import Readings
from daq.core.link import FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS, MISSES_BEFORE_OFFLINE, LinkHealth, growing_pause
from daq.core.phrases import first_few
from daq.core.quality import Reason
from daq.core.times import SECOND
from daq_modbus import failures
from daq_modbus.failures import Malformed, NoReply, Refusal
from daq_modbus.fields import Span, numbering_hint
from daq_modbus.groups import Group, Read
from daq_modbus.link import Link, LinkOptions
from daq_modbus.plan import DevicePlan
from daq_modbus.wire import Request

FIRST_REFUSED_PAUSE = 5.0
LONGEST_REFUSED_PAUSE = 60.0

log = structlog.get_logger()


class Device:
    def __init__(
        self,
        plan: DevicePlan,
        link: Link,
        options: LinkOptions,
        timeout: int,
        gateway: LinkHealth,
        clock: Callable[[], float],
    ) -> None:
        self.unit = plan.settings.id
        self.health = LinkHealth(plan.link, plan.health_column)
        self.timeout = (plan.settings.timeout or timeout) / SECOND
        self.groups = [Group(items, plan.settings, interval / SECOND) for interval, items in sorted(plan.items.items())]
        self.due: list[Group] = []
        self.silence: NoReply | None = None
        """Set while the unit is in doubt. It is then tried only after the units that answer."""
        self.answered = self.heard = False
        """In this poll: whether the unit replied, and whether it or its gateway did."""
        self.slowest_reply = 0.0
        self.missed_at = -math.inf
        self._link, self._options, self._gateway, self._clock = link, options, gateway, clock
        self._cycle = self._retried = 0
        self._reported: set[Span] = set()
        self._remerge: set[Group] = set()
        self._failed_clearings: dict[Span, tuple[int, float]] = {}
        """How often each has failed in a row, and when to send it again."""

    def begin(self, now: float, poll_interval: float) -> None:
        self._cycle += 1
        self.answered = self.heard = False
        while self._remerge:
            self._remerge.pop().merge()
        self.due = [group for group in self.groups if group.take_turn(now, poll_interval) or not self.health.online]

    async def fetch(self, span: Span) -> bytes:
        return await self._link.read(self._options, Request(self.unit, span), self.timeout)

    def upcoming(self, now: float) -> list[tuple[Request, float] | None]:
        """What `read_due` will send if all is answered. None stands where a reply may call for a further request."""
        requests: list[tuple[Request, float] | None] = []
        for group in () if self.silence else self.due:
            for read in group.reads:
                if not read.misses and now >= read.retry_at:
                    requests.append((read.request, self.timeout))
            if group.may_latch:
                requests.append(None)
        return requests

    async def read_due(self, readings: Readings) -> None:
        """Sends the reads that were answered last time. The first one without a reply ends them."""
        now = self._clock()
        for group in self.due:
            for read in group.reads:
                if not self.silence and not read.misses and read.cycle != self._cycle and now >= read.retry_at:
                    if early := self._link.read_early.pop(read.request, None):
                        self._received(read, *early)
                    else:
                        await self._send(read, self.timeout)
            if self.silence:
                self.fail(self.due, self.silence, readings)
                return
            group.publish(readings)
            if group.latched:
                await self._release(group.latched)

    async def _release(self, latched: set[Span]) -> None:
        """Sent after the reading, so that a fault that lasts has until the next poll to set its bit again."""
        while latched:
            span = latched.pop()
            count, retry_at = self._failed_clearings.get(span, (0, -math.inf))
            if self._clock() < retry_at:
                continue
            try:
                await self.fetch(span)
                self._failed_clearings.pop(span, None)
            except (NoReply, Malformed, Refusal) as failure:
                pause = growing_pause(count, FIRST_REFUSED_PAUSE, LONGEST_REFUSED_PAUSE)
                self._failed_clearings[span] = count + 1, self._clock() + pause
                if not count:
                    log.warning("a latched status cannot be cleared", link=self.health.name, cause=f"{span}: {failure}")

    def doubtful_read(self, now: float) -> Read | None:
        """The next read to try of those that may well get no reply."""
        if not self.silence:
            for group in self.due:
                for read in group.reads:
                    if read.misses and now >= read.retry_at and read.cycle != self._cycle:
                        return read
            return None
        if not self.health.due(now) or self._retried == self._cycle:
            return None
        # Some units ignore a read that they do not like, so the reads take turns.
        untried = (read for group in self.groups for read in group.reads if read.cycle != self._cycle)
        return min(untried, key=lambda read: read.misses, default=None)

    async def retry(self, read: Read, timeout: float, readings: Readings) -> bool:
        """Sends a read again, and says whether the unit answered."""
        was_silent, self.silence = self.silence, None
        if was_silent:
            self._retried = self._cycle
        answered = await self._send(read, timeout)
        if self.silence:
            self.fail(self.due if self.health.online else self.groups, self.silence, readings)
        elif was_silent:
            self.due = self.groups
            await self.read_due(readings)
        else:
            read.group.publish(readings)
        return answered

    def fail(self, groups: Sequence[Group], failure: Exception, readings: Readings) -> None:
        """Marks as failed each read of these groups that was not sent in this poll."""
        for group in groups:
            for read in group.reads:
                if read.cycle != self._cycle:
                    group.fail(read, Reason.NO_REPLY, str(failure))
            group.publish(readings)

    def cut_off(self, failure: Exception, readings: Readings, *, offline: bool) -> None:
        """The link cannot be opened. That is not the unit's fault, so it neither logs nor backs off."""
        if offline:
            self.health.online = False
        for group in self.due:
            group.make_due()
        self.fail(self.groups if offline else self.due, failure, readings)

    async def _send(self, read: Read, timeout: float) -> bool:
        try:
            data = await self._link.read(self._options, read.request, timeout)
        except NoReply as failure:
            self._missed(read, failure)
            return False
        except Malformed as failure:
            self._replied(read, self._link.response_time, error=True)
            self._lost(read, Reason.DAMAGED, f"{read.span}: {failure}")
        except Refusal as refusal:
            if refusal.code in failures.GATEWAY_CANNOT_REACH:
                self.heard = True
                self._gateway.replied(self._link.response_time)
                self._missed(read, NoReply(str(refusal)))
                return False
            self._replied(read, self._link.response_time, error=True)
            await self._refusal(read, refusal)
        else:
            self._received(read, data, self._link.response_time)
        return True

    def _received(self, read: Read, data: bytes, seconds: float) -> None:
        self._replied(read, seconds, error=False)
        read.group.store(read, data)
        if self._reported and read.span in self._reported:
            self._reported.discard(read.span)
            log.info("read works again", link=self.health.name, read=str(read.span))
        if read.refusals:
            read.refusals = 0
            self._remerge.add(read.group)

    def _replied(self, read: Read, seconds: float, *, error: bool) -> None:
        if self.health.online is False:
            for group in self.groups:
                for other in group.reads:
                    other.retry_at = -math.inf
        self.health.replied(seconds, error=error)
        if error or not self.heard:
            self._gateway.replied(seconds, error=error)
        self.answered = self.heard = True
        self.slowest_reply = max(seconds, 0.99 * self.slowest_reply)
        read.cycle, read.misses, read.retry_at = self._cycle, 0, -math.inf

    def _missed(self, read: Read, failure: NoReply) -> None:
        self.missed_at = now = self._clock()
        reason = Reason.DAMAGED if failure.damaged else Reason.NO_REPLY
        only_this_read = self.answered and read.misses > 0
        read.cycle, read.misses = self._cycle, read.misses + 1
        if read.misses < MISSES_BEFORE_OFFLINE:
            read.group.make_due()
        self.health.missed(now, str(failure), damaged=failure.damaged)
        if not only_this_read:
            self.silence = failure
            read.group.fail(read, reason, str(failure))
            return
        self.health.misses = 0
        if read.misses < MISSES_BEFORE_OFFLINE:
            read.group.fail(read, reason, str(failure))
            return
        read.retry_at = now + growing_pause(
            read.misses - MISSES_BEFORE_OFFLINE, FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS
        )
        self._lost(read, reason, f"{read.span}: {failure}")

    async def _refusal(self, read: Read, refusal: Refusal) -> None:
        cause = f"{read.span}: {refusal}"
        if refusal.code in (failures.ILLEGAL_ADDRESS, failures.ILLEGAL_VALUE) and read.divisible:
            for half in read.group.split(read):
                if not self.silence:
                    await self._send(half, self.timeout)
        elif refusal.code in (failures.ILLEGAL_FUNCTION, failures.ILLEGAL_ADDRESS, failures.ILLEGAL_VALUE):
            read.retry_at = self._clock() + growing_pause(read.refusals, FIRST_REFUSED_PAUSE, LONGEST_REFUSED_PAUSE)
            read.refusals += 1
            self._lost(read, Reason.REFUSED, cause + numbering_hint(read.span.address))
        elif refusal.code in failures.BUSY:
            read.group.fail(read, Reason.NO_REPLY, cause)
            read.group.make_due()
        else:
            self._lost(read, Reason.DEVICE_FAULT, cause)

    def _lost(self, read: Read, reason: Reason, cause: str) -> None:
        read.group.fail(read, reason, cause)
        if read.span not in self._reported:
            self._reported.add(read.span)
            read.group.make_due()
            log.warning("read fails", link=self.health.name, tags=first_few(read.group.tags(read), 5), cause=cause)
