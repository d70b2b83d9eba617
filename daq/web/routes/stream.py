"""The push stream."""

import asyncio

from aiohttp import WSCloseCode, WSMsgType, web
from pydantic import ValidationError

from daq.core.errors import InputError
from daq.web.context import Call
from daq.web.messages import ErrorMessage, Message, Subscription
from daq.web.push import Mailbox, text_of
from daq.web.routing import WEBSOCKET, Routes

LOGGED_OUT = 4401
_MOST_BYTES = 1 << 20
_SEND_SECONDS = 10
_PING_SECONDS = 30
_SECONDS_BETWEEN_SUBSCRIPTIONS = 0.1

routes = Routes("stream", "Live values")


@routes.get("/api/v1/stream", "viewer", gives={WEBSOCKET: Message})
async def stream(call: Call) -> web.WebSocketResponse:
    """A WebSocket that pushes values, alarms, events, reloads and a beat.

    Send `{"subscribe": ["dni", "field.*.outlet"]}` to choose the tags; it replaces the choice before. Every message is
    a JSON object with a `type`. Ignore types that you do not know. The code 4401 closes it when the login has ended.
    """
    socket = web.WebSocketResponse(timeout=1, heartbeat=_PING_SECONDS, compress=False, max_msg_size=_MOST_BYTES)
    if not socket.can_prepare(call.request):
        raise InputError("this route is a WebSocket")
    mailbox = call.context.hub.join()
    try:
        await socket.prepare(call.request)
        code = await _exchange(call, socket, mailbox)
        async with asyncio.timeout(_SEND_SECONDS):
            await socket.close(code=code)
    except (TimeoutError, ConnectionError):
        if transport := call.request.transport:
            transport.abort()
    finally:
        call.context.hub.leave(mailbox)
    return socket


async def _exchange(call: Call, socket: web.WebSocketResponse, mailbox: Mailbox) -> int:
    """Exchanges messages until either side ends it. Returns the code to close with."""
    receiving = asyncio.create_task(_receive(call, socket, mailbox))
    try:
        while (text := await mailbox.take()) is not None:
            if call.context.access.identify(call.request) is None:
                return LOGGED_OUT
            async with asyncio.timeout(_SEND_SECONDS):
                await socket.send_str(text)
    finally:
        receiving.cancel()
        await asyncio.gather(receiving, return_exceptions=True)
    return WSCloseCode.GOING_AWAY


async def _receive(call: Call, socket: web.WebSocketResponse, mailbox: Mailbox) -> None:
    try:
        async for message in socket:
            if message.type is WSMsgType.ERROR:
                return
            try:
                patterns = tuple(Subscription.model_validate_json(message.data).subscribe)
                await call.context.index.match_ahead(patterns)
                call.context.hub.subscribe(mailbox, patterns)
            except (InputError, ValidationError) as error:
                cause = str(error) if isinstance(error, InputError) else 'send {"subscribe": [tags and patterns]}'
                mailbox.put("error", text_of(ErrorMessage(type="error", error=cause)))
            await asyncio.sleep(_SECONDS_BETWEEN_SUBSCRIPTIONS)
    finally:
        mailbox.close()
