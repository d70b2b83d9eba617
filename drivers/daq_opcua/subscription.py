"""A subscription that keeps a table of samples up to date, and knows whether it is still alive."""

import time
from collections.abc import Sequence

import numpy as np
import structlog
from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import Primitives, from_binary, nodeid_from_binary, struct_from_binary

from daq.core.arrays import Bools, Ints
from daq_opcua.faults import LinkFault, decoding, status_name
from daq_opcua.requests import CreateMonitoredItemsRequest, EncodedList, monitored_item
from daq_opcua.samples import Samples, decode_changes
from daq_opcua.session import Session
from daq_opcua.statuses import FIRST_BAD

RETRY_SECONDS = 30.0
QUIET_INTERVALS = 10
"""A node that has been quiet for this many intervals is read, to see that it really has not changed."""
_LONGEST_PUBLISHING_SECONDS = 5.0
_KEEP_ALIVE_COUNT = 2
_LIFETIME_SECONDS = 60
_DATA_CHANGE = ua.ObjectIds.DataChangeNotification_Encoding_DefaultBinary
_STATUS_CHANGE = ua.ObjectIds.StatusChangeNotification_Encoding_DefaultBinary

log = structlog.get_logger()


class Subscription:
    """`items` are `read_item`s by place in `samples`. Those that the server will not monitor are left to be read."""

    def __init__(self, link: str, session: Session, items: Sequence[bytes], samples: Samples, interval: float) -> None:
        self._link = link
        self._told_of_refusal = False
        self._session = session
        self._items = items
        self._samples = samples
        self._interval = interval
        self._id: int | None = None
        self._item_ids = np.zeros(len(items), np.int64)
        self._retry_at = np.zeros(len(items))
        self._confirmed_at = np.zeros(len(items))
        self._change_due_at = np.full(len(items), np.inf)
        self._heard_at = self._beat = 0.0
        self._next_number = 1
        self.monitored: Bools = np.zeros(len(items), bool)

    def is_current(self, now: float) -> bool:
        """Whether silence still means "no change". A server sends keep-alives, so long silence is a `LinkFault`."""
        if self._id is None:
            return True
        if now - self._heard_at > 2 * self._beat + self._session.timeout:
            raise LinkFault("the subscription has gone silent")
        return now - self._heard_at <= 2 * self._beat

    async def maintain(self, wanted: Bools, slow: Bools, now: float) -> None:
        """Monitor the nodes that exist. One that was deleted may come back unannounced, so it is read until then.

        A `slow` one waits, since a server may read an item before it answers for any. One whose audit stays unanswered
        is given up, since its silence may be that of a device which is off.
        """
        exists = wanted & (self._samples.statuses != ua.StatusCodes.BadNodeIdUnknown)
        unconfirmed = slow & self.to_audit(now - self._session.timeout - self._interval)
        unconfirmed &= self._samples.statuses < FIRST_BAD
        gone = np.flatnonzero(self.monitored & (~exists | unconfirmed | (self._change_due_at < now)))
        new = np.flatnonzero(exists & ~self.monitored & ~slow & (self._retry_at <= now))
        self._retry_at[new] = now + RETRY_SECONDS
        self._confirmed_at[new], self._change_due_at[new] = now, np.inf
        if len(new) and self._id is None:
            await self._create()
        if self._id is not None:
            await self._session.in_batches(len(gone), lambda part: self._forget(gone[part]))
            await self._session.in_batches(len(new), lambda part: self._monitor(new[part]))
        if not self._told_of_refusal and (refused := int((~self.monitored[new]).sum())):
            self._told_of_refusal = True
            log.info("the server will not monitor some nodes, so they are polled", link=self._link, count=refused)

    def to_audit(self, now: float) -> Bools:
        """Some servers say nothing when a monitored node is deleted or replaced, and its last value would live on."""
        return self.monitored & (self._confirmed_at < now - QUIET_INTERVALS * self._interval)

    def audit(self, quiet: Ints, found: Samples, now: float) -> None:
        """Compares what a read of monitored nodes has found with what the subscription has told."""
        self._samples.statuses[quiet[found.statuses == ua.StatusCodes.BadNodeIdUnknown]] = (
            ua.StatusCodes.BadNodeIdUnknown
        )
        # A difference may be a change that is on its way. If that never comes, the item is dead.
        changed = quiet[self._samples.differs(quiet, found)]
        self._change_due_at[changed] = np.minimum(self._change_due_at[changed], now + self._interval + 2 * self._beat)
        self._confirmed_at[quiet] = now

    async def _create(self) -> None:
        period = min(self._interval / 2, _LONGEST_PUBLISHING_SECONDS)
        wish = ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=period * 1000,
            RequestedLifetimeCount=int(_LIFETIME_SECONDS / period),
            RequestedMaxKeepAliveCount=_KEEP_ALIVE_COUNT,
            MaxNotificationsPerPublish=10_000,
            PublishingEnabled=True,
        )
        try:
            reply = await self._session.call(ua.CreateSubscriptionRequest(Parameters=wish))
        except (ua.uaerrors.BadTooManySubscriptions, ua.uaerrors.BadServiceUnsupported):
            return
        granted = struct_from_binary(ua.CreateSubscriptionResult, reply)
        self._id = granted.SubscriptionId
        # Some servers count one cycle more than they grant.
        self._beat = granted.RevisedPublishingInterval / 1000 * (granted.RevisedMaxKeepAliveCount + 1)
        self._heard_at = time.monotonic()
        self._session.run(self._listen())

    async def _monitor(self, places: Ints) -> None:
        items = [monitored_item(self._items[place], place, self._interval * 1000) for place in places.tolist()]
        request = CreateMonitoredItemsRequest(SubscriptionId=self._id, ItemsToCreate=EncodedList.of(items))
        try:
            reply = await self._session.call(request)
        except ua.uaerrors.BadTooManyMonitoredItems:
            return
        except TimeoutError:
            raise LinkFault("no reply to the request for monitored items") from None
        with decoding():
            results = from_binary(list[ua.MonitoredItemCreateResult], reply) or []
        if len(results) != len(places):
            raise LinkFault(f"the server answered for {len(results)} of {len(places)} monitored items")
        self.monitored[places] = [result.StatusCode.is_good() for result in results]
        self._item_ids[places] = [result.MonitoredItemId for result in results]

    async def _forget(self, places: Ints) -> None:
        which = ua.DeleteMonitoredItemsParameters(self._id, self._item_ids[places].tolist())
        await self._session.call(ua.DeleteMonitoredItemsRequest(Parameters=which))
        self.monitored[places] = False

    async def _listen(self) -> None:
        received: list[ua.SubscriptionAcknowledgement] = []
        while True:
            try:
                reply = await self._session.call(
                    ua.PublishRequest(Parameters=ua.PublishParameters(received)), timeout=0
                )
            except ua.uaerrors.BadTimeout:
                received = []
                continue
            except ua.uaerrors.BadNoSubscription:
                raise LinkFault("the server has dropped the subscription") from None
            received = self._take(reply)

    def _take(self, reply: Buffer) -> list[ua.SubscriptionAcknowledgement]:
        """Reads a Publish response (OPC 10000-4, 5.13.5), and returns what to acknowledge."""
        subscription = Primitives.UInt32.unpack(reply)
        reply.skip(4 * max(Primitives.Int32.unpack(reply), 0) + 1)  # numbers it can send again; "more to come"
        number = Primitives.UInt32.unpack(reply)
        reply.skip(8)  # time of sending
        count = Primitives.Int32.unpack(reply)
        if subscription != self._id:
            raise LinkFault("the server has dropped the subscription")
        for _ in range(count):
            kind, has_body = nodeid_from_binary(reply).Identifier, reply.read(1) != b"\0"
            body = (Primitives.Bytes.unpack(reply) or b"") if has_body else b""
            if kind == _STATUS_CHANGE:
                raise LinkFault(f"the server ended the subscription: {status_name(int.from_bytes(body[:4], 'little'))}")
            if kind == _DATA_CHANGE:
                places, changes = decode_changes(body)
                if (places >= len(self._items)).any():
                    raise LinkFault("the server reported a change of an item that was never asked for")
                self._samples.update(places, changes)
                self._confirmed_at[places], self._change_due_at[places] = time.monotonic(), np.inf
        # A change is sent once only, so after a lost message any value may be out of date.
        # A keep-alive carries the next number; some servers give the last one.
        if number > self._next_number or (count > 0 and number != self._next_number):
            raise LinkFault("a message of the subscription was lost")
        self._heard_at = time.monotonic()
        if count <= 0:
            return []
        self._next_number = number % 0xFFFFFFFF + 1
        return [ua.SubscriptionAcknowledgement(self._id, number)]
