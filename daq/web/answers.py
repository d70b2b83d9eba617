"""Builds HTTP responses."""

import asyncio
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import orjson
from aiohttp import web

from daq.web.guards import REPORT_POLICY

JSON = "application/json"
_ITEMS_IN_A_TURN = 1000

T = TypeVar("T")


def encode(data: Any) -> bytes:
    """NaN and infinity become null."""
    return orjson.dumps(data, option=orjson.OPT_SERIALIZE_NUMPY)


def json_answer(data: Any, status: int = 200, headers: Mapping[str, str] | None = None) -> web.Response:
    return web.Response(body=encode(data), status=status, headers=headers, content_type=JSON)


async def long_json_answer(items: Sequence[T], shape: Callable[[Sequence[T]], Any]) -> web.Response:
    """`shape` makes a list or an object of some items. The scan shares this thread, and gets a turn between slices."""
    parts = []
    for first in range(0, len(items), _ITEMS_IN_A_TURN):
        parts.append(encode(shape(items[first : first + _ITEMS_IN_A_TURN]))[1:-1])
        await asyncio.sleep(0)
    empty = encode(shape(items[:0]))
    return web.Response(body=b"".join((empty[:1], b",".join(parts), empty[1:])), content_type=JSON)


def disposition(file_name: str, download: bool) -> dict[str, str]:
    plain = re.sub(r"[^A-Za-z0-9._-]+", "-", file_name)
    return {"Content-Disposition": f'{"attachment" if download else "inline"}; filename="{plain}"'}


def document_answer(content: bytes, media_type: str, file_name: str) -> web.Response:
    """A report. As HTML it can run no script, whatever it holds."""
    headers = disposition(file_name, media_type == "text/csv") | {"Content-Security-Policy": REPORT_POLICY}
    return web.Response(body=content, content_type=media_type, charset="utf-8", headers=headers)
