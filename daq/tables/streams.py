"""Any file as chunks of whole lines in UTF-8."""

import codecs
import gzip
import io
import zlib
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import chain
from pathlib import Path
from typing import IO

import numpy as np

from daq.core.encoding import decode_mixed, wide_encoding
from daq.tables import sheets
from daq.tables.networks import network_as_text
from daq.tables.problems import refusal

GZIP_SIGNATURE = b"\x1f\x8b"
CHUNK_BYTES = 8 * 2**20
MAX_LINE_BYTES = 8 * 2**20
MAX_CELLS = 250_000


@dataclass(frozen=True, eq=False)
class Origin:
    """A file that can be read more than once."""

    name: str
    content: Path | bytes
    sheet: str | None = None
    encoding: str | None = None
    network: str | None = None

    def open(self) -> IO[bytes]:
        return io.BytesIO(self.content) if isinstance(self.content, bytes) else self.content.open("rb")


@dataclass(frozen=True)
class Chunk:
    text: bytes
    """Lines that each end in a line feed."""
    line: int
    """The number of the first."""
    count: int
    ending: str = ""
    """It is "open" if the file ends without ending this chunk's last line; "damaged" if the rest cannot be unpacked."""

    def lines(self) -> list[str]:
        return self.text.decode().split("\n")[:-1]

    def from_line(self, line: int) -> "Chunk":
        dropped = min(max(line - self.line, 0), self.count)
        if not dropped:
            return self
        return Chunk(self.text.split(b"\n", dropped)[-1], self.line + dropped, self.count - dropped, self.ending)


def read_chunks(
    origin: Origin, size: int, advance: Callable[[int], object] = lambda count: None
) -> Generator[Chunk, None, None]:
    """Chunks of about `size` bytes. `advance` takes the bytes of the file as they are used up."""
    try:
        with origin.open() as raw:
            reported = 0
            for chunk in _chunks(raw, origin, size):
                yield chunk
                advance(max(raw.tell() - reported, 0))
                reported = max(raw.tell(), reported)
            advance(max(raw.seek(0, io.SEEK_END) - reported, 0))
    except OSError as error:
        raise refusal(origin.name, 0, f"cannot be read: {error.strerror or error}") from None


def _chunks(raw: IO[bytes], origin: Origin, size: int) -> Iterator[Chunk]:
    start = raw.read(4096)
    raw.seek(0)
    line, rest = 1, b""
    if origin.network or start.startswith(sheets.SIGNATURES):
        pieces, encoding = iter(partial(io.BytesIO(_converted(origin)).read, size), b""), "utf-8"
    elif start.startswith(GZIP_SIGNATURE):
        pieces, encoding = _unpacked(raw, size), origin.encoding or ""
    else:
        pieces, encoding = iter(partial(raw.read, size), b""), wide_encoding(start) or origin.encoding or ""
    try:
        for piece in _with_line_feeds(pieces, encoding):
            text = rest + piece
            end = text.rfind(b"\n") + 1
            text, rest = text[:end], text[end:]
            if len(rest) > MAX_LINE_BYTES:
                raise refusal(origin.name, line, f"a line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB")
            if text:
                yield (chunk := _chunk(text, origin, line))
                line += chunk.count
    except (EOFError, zlib.error, gzip.BadGzipFile):
        yield Chunk(b"", line, 0, "damaged")
        return
    if rest.strip(b"\x1a\0 "):
        yield replace(_chunk(rest.rstrip(b"\x1a") + b"\n", origin, line), ending="open")


@lru_cache(maxsize=1)
def _converted(origin: Origin) -> bytes:
    if origin.network:
        return network_as_text(origin.name, origin.network)
    with origin.open() as raw:
        return sheets.sheet_as_text(raw, origin.name, origin.sheet)


def _unpacked(raw: IO[bytes], size: int) -> Iterator[bytes]:
    """Everything up to any damage comes out before the error does."""
    piece = bytearray()
    with gzip.GzipFile(fileobj=raw) as stream:
        try:
            while part := stream.read1(size):
                piece += part
                if len(piece) >= size:
                    yield bytes(piece)
                    piece.clear()
        except (EOFError, zlib.error, gzip.BadGzipFile):
            yield bytes(piece)
            raise
    yield bytes(piece)


def _with_line_feeds(pieces: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    """The text in UTF-8 if its encoding is known, and otherwise in its own bytes."""
    first = next(pieces, b"")
    pieces = chain([first], pieces)
    if encoding := encoding or wide_encoding(first) or "":
        pieces = (text.encode("utf-8", "replace") for text in codecs.iterdecode(pieces, encoding, "replace"))
    after_return = False
    for piece in filter(None, pieces):
        text = piece[1:] if after_return and piece.startswith(b"\n") else piece
        after_return = piece.endswith(b"\r")
        yield text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def _chunk(text: bytes, origin: Origin, line: int) -> Chunk:
    # A line that is long enough to have too many cells has one of these places in it.
    for end in sorted({text.find(b"\n", place) for place in range(0, len(text), MAX_CELLS)}):
        start = text.rfind(b"\n", 0, end) + 1
        if max(text.count(mark, start, end) for mark in b",;\t| ") > MAX_CELLS:
            line += text.count(b"\n", 0, start)
            raise refusal(origin.name, line, f"a line has more cells than the limit of {MAX_CELLS:,}")
    count = int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))
    text = text if text.isascii() else decode_mixed(text.replace(codecs.BOM_UTF8, b"")).encode()
    return Chunk(text, line, count)
