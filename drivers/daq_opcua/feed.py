"""The samples of one session under one table of namespaces, kept current by reads and by a subscription."""

import time

import numpy as np

from daq.core.arrays import Bools
from daq.core.times import SECOND
from daq_opcua.faults import LinkFault
from daq_opcua.namespaces import Binding
from daq_opcua.plan import OpcUaPlan
from daq_opcua.reader import Reader
from daq_opcua.samples import Samples
from daq_opcua.session import Session
from daq_opcua.statuses import FIRST_BAD, NAMESPACE_UNKNOWN, NODE_SLOW
from daq_opcua.subscription import Subscription


class Feed:
    def __init__(self, plan: OpcUaPlan, session: Session, binding: Binding, reader: Reader) -> None:
        self.binding = binding
        self.samples = Samples.blank(len(binding.items), NAMESPACE_UNKNOWN)
        self.samples.statuses[binding.resolved] = NODE_SLOW
        self.awaited: Bools = np.zeros(len(binding.items), bool)
        """The samples that the last refresh did not renew, though their reads are not yet overdue."""
        self.slow = reader.slow
        self._session = session
        self._reader = reader
        self._subscription: Subscription | None = None
        if plan.settings.mode == "subscribe":
            self._subscription = Subscription(plan.name, session, binding.items, self.samples, plan.interval / SECOND)

    async def refresh(self) -> bool:
        """Whether the samples are now current."""
        binding, subscription, reader = self.binding, self._subscription, self._reader
        polled = binding.resolved & ~subscription.monitored if subscription else binding.resolved
        asked = polled | subscription.to_audit(time.monotonic()) if subscription else polled
        if subscription:
            # One that the subscription reports as bad may be on a device that is switched off.
            reader.distrust(asked & ~polled & (self.samples.statuses >= FIRST_BAD))
        unanswered = polled.copy()
        for places, found in await reader.read(self._session, np.flatnonzero(asked)):
            own = polled[places]
            self.samples.update(places[own], found.where(own))
            unanswered[places] = False
            if subscription and not own.all():
                subscription.audit(places[~own], found.where(~own), time.monotonic())
        unanswered &= self.samples.statuses < FIRST_BAD
        overdue = unanswered & reader.overdue(time.monotonic())
        self.samples.statuses[overdue] = NODE_SLOW
        self.awaited = unanswered & ~overdue
        if subscription:
            await subscription.maintain(binding.resolved, reader.apart, time.monotonic())
        # A download to a controller can renumber namespaces within a session. Asking last vouches for what came before.
        if await self._session.namespaces() != binding.table:
            raise LinkFault("the server's namespaces changed during the read")
        return subscription is None or subscription.is_current(time.monotonic())
