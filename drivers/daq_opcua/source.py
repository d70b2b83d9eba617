"""A running source: keeps a session open and fills the readings from it."""

import asyncio
import math
import time
from datetime import UTC, datetime

import numpy as np
import structlog

from daq.core.driver import Inspection, Readings
from daq.core.link import LinkHealth
from daq.core.quality import Reason
from daq.core.times import DAY, SECOND
from daq_opcua.connector import Connector
from daq_opcua.delivery import Delivery, inspect_sample
from daq_opcua.faults import FAULTS, describe
from daq_opcua.feed import Feed
from daq_opcua.namespaces import Binding
from daq_opcua.plan import OpcUaPlan
from daq_opcua.reader import Reader
from daq_opcua.session import Session
from daq_opcua.stamps import SourceClock

EXPIRY_WARNING_DAYS = 30

log = structlog.get_logger()


class OpcUaSource:
    def __init__(self, plan: OpcUaPlan) -> None:
        settings = plan.settings
        self._plan = plan
        self._connector = Connector(settings, plan.folder)
        self._delivery = Delivery(plan.name, settings.points)
        self._health = LinkHealth(plan.name, plan.health_column)
        self._clock: SourceClock | None = None
        if settings.timestamp == "source":
            seconds = settings.max_skew / SECOND, plan.interval / SECOND
            self._clock = SourceClock(plan.name, len(settings.points), *seconds)
        self._session: Session | None = None
        self._binding: Binding | None = None
        self._reader: Reader | None = None
        self._feed: Feed | None = None
        self._cause = self._last_replaced_for = ""
        self._warned_days: dict[str, int] = {}

    async def poll(self, readings: Readings) -> None:
        if self._health.due(time.monotonic()):
            try:
                await self._read_or_reconnect(readings)
            except FAULTS as error:
                await self._missed(error, readings)
        else:
            self._fail(readings)
        self._health.publish(readings)
        self._publish_expiry(readings)

    async def _read_or_reconnect(self, readings: Readings) -> None:
        """A session that ended since the last poll is replaced at once, so that it costs no sample."""
        if self._session:
            try:
                await self._read(self._session, readings)
            except TimeoutError:
                raise
            except FAULTS as error:
                self._count_miss(error)
                # Connecting can take several scans, in which the last values must not pass for good.
                self._fail(readings)
                await self.close()
                if self._cause != self._last_replaced_for:
                    self._last_replaced_for = self._cause
                    log.info("opening a new session", link=self._plan.name, cause=self._cause)
            else:
                return
        self._session = await self._connector.connect()
        await self._read(self._session, readings)

    async def _read(self, session: Session, readings: Readings) -> None:
        if self._feed is None:
            table = await session.namespaces()
            if self._binding is None or self._reader is None or self._binding.table != table:
                nodes = {tag: point.node for tag, point in self._plan.settings.points.items()}
                self._binding = await asyncio.to_thread(Binding, self._plan.name, self._plan.address, nodes, table)
                self._reader = Reader(self._plan, self._binding.items)
            self._feed = Feed(self._plan, session, self._binding, self._reader)
        feed = self._feed
        if await feed.refresh():
            places, count = feed.binding.places, len(feed.binding.places)
            held = np.flatnonzero(feed.awaited[places])
            held = np.concatenate([held, held + count]) if self._clock else held
            before = readings.values[held], readings.quality[held]
            self._delivery.deliver(feed.samples, places, readings)
            self._delivery.report_slow(feed.slow[places])
            if self._clock:
                times = feed.samples.times[places]
                stamps = self._clock.stamp(times, readings.values[:count], readings.quality[:count], time.time())
                readings.put(slice(count, 2 * count), *stamps)
            readings.put(held, *before)
        self._health.replied(session.response_time)

    def _count_miss(self, error: Exception) -> None:
        cause = describe(error)
        if self._health.online is False and cause != self._cause:
            log.warning("still not answering", link=self._plan.name, cause=cause)
        self._cause = cause
        self._health.missed(time.monotonic(), cause, damaged=not isinstance(error, OSError))

    async def _missed(self, error: Exception, readings: Readings) -> None:
        self._count_miss(error)
        self._fail(readings)
        # A busy server is not helped by a new session, and a late reply cannot be taken for another's.
        if not isinstance(error, TimeoutError) or self._health.online is False:
            await self.close()

    def _fail(self, readings: Readings) -> None:
        readings.fail(slice(0, self._plan.health_column), Reason.NO_REPLY, self._cause)

    def _publish_expiry(self, readings: Readings) -> None:
        column, expiries = self._plan.certificate_column, self._connector.expiries
        if column is None or not expiries:
            return
        now = datetime.now(UTC)
        left = {whose: math.floor((end - now).total_seconds() / (DAY / SECOND)) for whose, end in expiries.items()}
        readings.put(column, min(left.values()))
        for whose, days in left.items():
            if days < EXPIRY_WARNING_DAYS and self._warned_days.get(whose) != days:
                self._warned_days[whose] = days
                end = expiries[whose].isoformat()
                log.warning("a certificate is running out", link=self._plan.name, certificate=whose, expires=end)

    def inspect(self) -> dict[int, Inspection]:
        if (feed := self._feed) is None or self._health.misses:
            return {}
        return {
            column: inspect_sample(feed.samples, place) for column, place in enumerate(feed.binding.places.tolist())
        }

    async def close(self) -> None:
        session, self._session, self._feed = self._session, None, None
        if session:
            await session.close()
