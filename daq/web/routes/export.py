"""The past of tags, as CSV."""

import asyncio

from aiohttp import web
from pydantic import Field

from daq.core.errors import InputError
from daq.core.times import to_datetime
from daq.history import export
from daq.web.answers import disposition
from daq.web.context import Call
from daq.web.routing import Routes
from daq.web.shapes import Length, PeriodQuery, Words
from daq.web.tag_index import check_patterns

_WRITE_SECONDS = 60

routes = Routes("export", "History")


class ExportQuery(PeriodQuery):
    tags: Words = Field(min_length=1)
    """Tags and patterns."""
    interval: Length | None = None
    """A row for each such interval, with mean, minimum, maximum and coverage. Default: a row for each scan."""
    quality: bool = False
    """Adds a column with each value's quality."""
    raw: bool = False
    """The readings as they were delivered."""


@routes.get("/api/v1/export", "viewer", gives={"text/csv": str})
async def export_csv(call: Call, query: ExportQuery) -> web.StreamResponse:
    """CSV, as `daq export` writes it; by default of the whole history. It is streamed, so it may be of any length."""
    history, (start, end) = call.live.history, query.period(call.now())
    check_patterns(query.tags)
    if query.raw and query.interval:
        raise InputError("raw readings include rejected ones, so they cannot be averaged over an interval")
    async with call.context.exports.passage():
        tags = await asyncio.to_thread(export.choose_tags, history, query.tags, query.raw)
        if query.interval:
            table = export.interval_table(
                history, tags, query.start or start, end, query.interval, quality=query.quality
            )
        else:
            table = export.row_table(history, tags, start, end, raw=query.raw, quality=query.quality)
        pieces = export.csv_text(table)
        # The first rows are read before the answer begins, while a mistake can still be told.
        text: str | None = await asyncio.to_thread(lambda: next(pieces) + next(pieces, ""))
        site = call.live.engine.plant.site
        day = to_datetime(call.now() if start is None else start + 1, site.timezone).date()
        response = web.StreamResponse(headers=disposition(f"{site.name}-{day}.csv", download=True))
        response.content_type, response.charset = "text/csv", "utf-8"
        await response.prepare(call.request)
        try:
            while text is not None:
                async with asyncio.timeout(_WRITE_SECONDS):
                    await response.write(text.encode())
                text = await asyncio.to_thread(next, pieces, None)
        except (TimeoutError, ConnectionError, InputError):
            return response
        finally:
            # A file that was cut short must not look complete.
            if text is not None and (transport := call.request.transport):
                transport.abort()
    return response
