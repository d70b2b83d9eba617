"""A running Modbus source: decides, poll by poll, whose turn it is on the link."""

import time
from collections.abc import Callable, Mapping
from itertools import chain

from daq.core.driver import Inspection, Readings
from daq.core.link import LinkHealth
from daq.core.times import SECOND
from daq_modbus.device import Device
from daq_modbus.failures import Unreachable
from daq_modbus.inspection import inspect_device
from daq_modbus.link import Link, LinkOptions
from daq_modbus.plan import ModbusPlan

USABLE_SHARE = 0.9
"""Retries end this far into the interval, so that the next poll starts on time."""
SHORTEST_RETRY_TIMEOUT = 0.05
FULL_TIMEOUT_EVERY = 20


class ModbusSource:
    """`clock` gives the monotonic seconds on which intervals and back-off run."""

    def __init__(self, plan: ModbusPlan, clock: Callable[[], float] = time.monotonic) -> None:
        settings = plan.settings
        self._options = LinkOptions(
            plan.endpoint,
            None if settings.guard is None else settings.guard / SECOND,
            settings.connect_delay / SECOND,
            settings.request_delay / SECOND,
            settings.reconnect_after,
            settings.echo,
        )
        self._clock = clock
        self._interval = plan.interval / SECOND
        self._keep_open = settings.keep_open
        self._link = Link.join(self._options)
        self._health = LinkHealth(plan.name, plan.health_column)
        self._devices = [
            Device(device, self._link, self._options, settings.timeout, self._health, clock) for device in plan.devices
        ]
        self._unreachable: Unreachable | None = None
        self._closed = False

    async def poll(self, readings: Readings) -> None:
        now = self._clock()
        for device in self._devices:
            device.begin(now, self._interval)
        if not self._unreachable or self._health.due(now):
            try:
                await self._read(now, readings)
                self._unreachable = None
            except Unreachable as failure:
                self._unreachable = Unreachable(str(failure))  # Without the traceback and all that it holds.
                self._health.missed(self._clock(), str(failure))
            if not self._keep_open:
                self._link.hang_up()
        for device in self._devices:
            if self._unreachable:
                device.cut_off(self._unreachable, readings, offline=self._health.online is False)
            device.health.publish(readings)
        self._health.publish(readings)

    async def _read(self, started: float, readings: Readings) -> None:
        upcoming = [device.upcoming(started) for device in self._devices]
        for index, device in enumerate(self._devices):
            if device.silence:
                device.fail(device.due, device.silence, readings)
            elif device.due:
                if self._link.can_read_ahead(self._options):
                    await self._link.read_ahead(chain.from_iterable(upcoming[index:]))
                await device.read_due(readings)
        await self._retry(started + USABLE_SHARE * self._interval, readings)
        silences = [device.silence for device in self._devices if device.silence]
        tried = any(device.missed_at >= started for device in self._devices)
        if tried and len(silences) == len(self._devices) and not any(device.heard for device in self._devices):
            self._health.missed(self._clock(), str(silences[0]), damaged=silences[0].damaged)

    async def _retry(self, deadline: float, readings: Readings) -> None:
        """Reads that had no reply get the time that the others leave. On a full bus, one may fail in each poll."""
        wasted = False
        for device in sorted(self._devices, key=lambda device: device.missed_at):
            while read := device.doubtful_read(now := self._clock()):
                spare = deadline - now - self._link.busy_for()
                timeout = self._retry_timeout(device, read.misses, spare)
                if wasted and self._link.cost_of_silence(self._options, timeout) > spare:
                    break
                wasted |= not await device.retry(read, timeout, readings)

    def _retry_timeout(self, device: Device, misses: int, spare: float) -> float:
        """A time-out that fits the spare time. A unit that proves slow gets the full one, and now and then any does."""
        if device.silence:
            misses = device.health.misses
        delays_nobody = not device.answered and not self._link.serves_others(device.unit)
        if delays_nobody or device.unit in self._link.late_units or misses % FULL_TIMEOUT_EVERY == 0:
            return device.timeout
        fitting = device.timeout * spare / self._link.cost_of_silence(self._options, device.timeout)
        return min(device.timeout, max(0.95 * fitting, 3 * device.slowest_reply, SHORTEST_RETRY_TIMEOUT))

    async def inspect(self) -> Mapping[int, Inspection]:
        found: dict[int, Inspection] = {}
        for device in self._devices:
            found |= await inspect_device(device, ask=device.answered)
        if not self._keep_open:
            self._link.hang_up()
        return found

    async def close(self) -> None:
        if not self._closed:
            self._closed = True
            for device in self._devices:
                for group in device.groups:
                    group.reads = []  # They refer to each other, which would keep all until a full collection.
            await self._link.leave(self._options)
