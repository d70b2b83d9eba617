"""A connection to the broker that tells whether a message was taken.

A broker may acknowledge a message that its access list denies. MQTT 5 gives a reason code with the acknowledgement.
MQTT 3.1.1 gives nothing, so there the message has to come back.
"""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any
from weakref import WeakValueDictionary

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from daq.outputs.base import wait_for

MOST_UNACKNOWLEDGED = 20
READ_BACK_SECONDS = 5.0
_LOGIN_REFUSED = ("Bad user name or password", "Not authorized")
_NOT_READ_BACK = "it does not come back, so the broker denies writing or reading it; see 'read_back'"
_SHORT_LIVED = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
_SHORT_LIVED.MessageExpiryInterval = 2


class _HungUp(aiomqtt.MqttError):
    pass


class Client(aiomqtt.Client):
    """aiomqtt passes on neither reason codes nor the broker's limits, so its callbacks are extended."""

    def __init__(self, version: aiomqtt.ProtocolVersion, **options: Any) -> None:
        super().__init__(protocol=version, **options)
        self.gives_reasons = version is aiomqtt.ProtocolVersion.V5
        self.most_unacknowledged = MOST_UNACKNOWLEDGED
        self.pending_calls_threshold = 2 * MOST_UNACKNOWLEDGED
        self._reading_back: list[str] = []
        self._reasons: dict[int, asyncio.Future[ReasonCode]] = {}
        self._echoes = WeakValueDictionary[tuple[str, bytes], asyncio.Event]()

    async def read_back(self, filters: Sequence[str]) -> None:
        """From now on, a message that fits these filters counts as taken only once it has come back."""
        self._reading_back = list(filters)
        await self.subscribe([(topics, 0) for topics in filters])

    async def send(self, topic: str, payload: bytes, retain: bool, acknowledged: Callable[[], None]) -> str:
        """Publishes, and returns what is wrong if the broker has not taken the message."""
        if self.gives_reasons:
            reason = await self._publish_for_reason(topic, payload, retain)
            acknowledged()
            return str(reason) if reason.is_failure else ""
        echo = self._echoes.setdefault((topic, payload), asyncio.Event())
        echo.clear()
        await self.publish(topic, payload, qos=int(retain), retain=retain)
        acknowledged()
        if not any(map(aiomqtt.Topic(topic).matches, self._reading_back)):
            return ""
        await wait_for(echo, READ_BACK_SECONDS)
        return "" if echo.is_set() else _NOT_READ_BACK

    async def _publish_for_reason(self, topic: str, payload: bytes, retain: bool) -> ReasonCode:
        # What is not retained must not wait in the session of an absent client either.
        sent = self._client.publish(topic, payload, 1, retain, None if retain else _SHORT_LIVED)
        if sent.rc:
            raise aiomqtt.MqttCodeError(sent.rc, "Could not publish message")
        self._reasons[sent.mid] = self._loop.create_future()
        return await self._wait_for(self._reasons[sent.mid], None)

    def _on_connect(self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None) -> None:
        self.most_unacknowledged = min(getattr(properties, "ReceiveMaximum", MOST_UNACKNOWLEDGED), MOST_UNACKNOWLEDGED)
        super()._on_connect(client, userdata, flags, reason_code, properties)

    def _on_disconnect(self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None) -> None:
        # Some older brokers answer a version that they do not know by hanging up, or by silence until the keep-alive.
        if not self._connected.done():
            self._connected.set_exception(_HungUp("the broker closed the connection"))
            self._connected.exception()  # Nobody may be waiting any more, which asyncio would log.
        super()._on_disconnect(client, userdata, flags, reason_code, properties)

    def _on_publish(self, client: Any, userdata: Any, mid: int, reason_code: ReasonCode, properties: Any) -> None:
        if (answer := self._reasons.pop(mid, None)) and not answer.done():
            answer.set_result(reason_code)
        super()._on_publish(client, userdata, mid, reason_code, properties)

    def _on_message(self, client: Any, userdata: Any, message: Any) -> None:
        if message.retain:
            super()._on_message(client, userdata, message)
        elif echo := self._echoes.get((message.topic, message.payload)):
            echo.set()


@asynccontextmanager
async def connected(**options: Any) -> AsyncIterator[Client]:
    """Connects with MQTT 5, or with 3.1.1 to a broker that answers but will not have that."""
    async with AsyncExitStack() as stack:
        try:
            client = await stack.enter_async_context(Client(aiomqtt.ProtocolVersion.V5, **options))
        except (aiomqtt.MqttCodeError, _HungUp) as error:
            if isinstance(error, aiomqtt.MqttCodeError) and str(error.rc) in _LOGIN_REFUSED:
                raise
            client = await stack.enter_async_context(Client(aiomqtt.ProtocolVersion.V311, **options))
        yield client
