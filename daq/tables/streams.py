"""Any file as chunks of whole lines in UTF-8."""

import codecs
import gzip
import io
import zlib
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import IO

import numpy as np

from daq.core.encoding import decode_text, wide_encoding
from daq.tables import sheets
from daq.tables.problems import refusal

GZIP_SIGNATURE = b"\x1f\x8b"
CHUNK_BYTES = 8 * 2**20
MAX_LINE_BYTES = 8 * 2**20


@dataclass(frozen=True, eq=False)
class Origin:
    """A file that can be read more than once."""

    name: str
    content: Path | bytes
    sheet: str | None = None
    encoding: str | None = None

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
    line, encoding = 1, origin.encoding
    if start.startswith(sheets.SIGNATURES):
        pieces, encoding = _pieces(io.BytesIO(_sheet_text(origin)), size), "utf-8"
    elif start.startswith(GZIP_SIGNATURE):
        pieces = _unpacked(raw, size)
    else:
        pieces, encoding = _pieces(raw, size), wide_encoding(start) or encoding
    rest = b""
    try:
        for piece in _with_line_feeds(_narrow(pieces, encoding)):
            text = rest + piece
            end = text.rfind(b"\n") + 1
            text, rest = text[:end], text[end:]
            if len(rest) > MAX_LINE_BYTES:
                raise refusal(origin.name, line, f"a line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB")
            if text:
                yield (chunk := Chunk(_as_utf8(text), line, _line_count(text)))
                line += chunk.count
    except (EOFError, zlib.error, gzip.BadGzipFile):
        yield Chunk(b"", line, 0, "damaged")
        return
    if rest.strip(b"\x1a\0 "):
        yield Chunk(_as_utf8(rest.rstrip(b"\x1a") + b"\n"), line, 1, "open")


@lru_cache(maxsize=1)
def _sheet_text(origin: Origin) -> bytes:
    with origin.open() as raw:
        return sheets.sheet_as_text(raw, origin.name, origin.sheet)


def _pieces(stream: IO[bytes], size: int) -> Iterator[bytes]:
    while piece := stream.read(size):
        yield piece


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


def _narrow(pieces: Iterator[bytes], encoding: str | None) -> Iterator[bytes]:
    """Bytes in which a line end is one byte."""
    decoder = None
    for index, piece in enumerate(pieces):
        if index == 0 and (encoding := encoding or wide_encoding(piece)):
            decoder = codecs.getincrementaldecoder(encoding)("replace")
        yield decoder.decode(piece).encode(errors="replace") if decoder else piece


def _with_line_feeds(pieces: Iterator[bytes]) -> Iterator[bytes]:
    after_return = False
    for piece in filter(None, pieces):
        text = piece[1:] if after_return and piece.startswith(b"\n") else piece
        after_return = piece.endswith(b"\r")
        yield text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def _line_count(text: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))


def _as_utf8(text: bytes) -> bytes:
    return text if text.isascii() else decode_text(text.replace(codecs.BOM_UTF8, b"")).encode()
