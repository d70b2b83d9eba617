"""Rows as CSV that loses no digit: the time in UTC, the span, and each tag's value and quality code."""

import io

import numpy as np
import pyarrow as pa
from pyarrow import csv

from daq.core.block import Block
from daq.core.errors import InputError
from daq.core.quality import BAD, UNCERTAIN, Reason

_TIME = pa.timestamp("ns", "UTC")
_CODES = [level | reason << 1 | held for level in (0, UNCERTAIN, BAD) for reason in Reason for held in (0, 1)]


def _schema(tags: tuple[str, ...], suffix: str) -> pa.Schema:
    cells = (field for tag in tags for field in ((tag + suffix, pa.float64()), (f"{tag}:quality", pa.uint8())))
    return pa.schema([("time", _TIME), ("span_ns", pa.int64()), *cells])


def to_csv(block: Block, suffix: str) -> bytes:
    cells = (
        column
        for values, quality in zip(block.values.T, block.quality.T, strict=True)
        for column in (pa.array(values, mask=np.isnan(values)), quality)
    )
    file = io.BytesIO()
    csv.write_csv(pa.table([block.times, block.spans, *cells], schema=_schema(block.tags, suffix)), file)
    return file.getvalue()


def from_csv(content: bytes, name: str, wanted: tuple[str, ...] | None, suffix: str) -> Block:
    """Without `wanted`, it has the tags that its heading names."""
    heading = content[: content.find(b"\n")].decode(errors="replace").strip().replace('"', "")
    tags = wanted or tuple(dict.fromkeys(column.removesuffix(suffix) for column in heading.split(",")[2::2]))
    schema = _schema(tags, suffix)
    if heading != ",".join(schema.names):
        raise InputError(f"{name} does not have the columns that the plant file calls for")
    try:
        reading = csv.ReadOptions(use_threads=False, block_size=max(1 << 20, 8 * len(heading)))
        table = csv.read_csv(io.BytesIO(content), reading, convert_options=csv.ConvertOptions(column_types=schema))
    except pa.ArrowException as error:
        raise InputError(f"{name} is damaged: {str(error)[:200]}") from None
    times, spans, *cells = table.columns
    if not len(table) or any(column.null_count for column in (times, spans, *cells[1::2])):
        raise InputError(f"{name} has no rows, or one without a time, a span or a quality")
    values, quality = (
        np.array([column.to_numpy() for column in cells[at::2]], kind).reshape(len(tags), len(table)).T
        for at, kind in enumerate((np.float64, np.uint8))
    )
    block = Block(tags, times.cast(pa.int64()).to_numpy(), spans.to_numpy(), values, quality)
    if not np.isin(quality, _CODES).all():
        raise InputError(f"{name} has a quality code that this release does not know")
    return block
