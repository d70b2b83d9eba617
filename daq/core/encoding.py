"""Text as editors, loggers and spreadsheets save it."""

import json
import re
from functools import lru_cache

_NOT_TEXT = re.compile(rb"\0\0\0\0(?:\0\0)*|\x1a\Z")
"""The zeros that a power cut leaves in a file, and a final Ctrl-Z."""


def wide_encoding(start: bytes) -> str | None:
    """The UTF-16 or UTF-32 codec, with its byte order, of a file that starts so; None if line ends are single bytes."""
    # chardet often takes the wrong byte order for a log, which has few letters.
    codec = json.detect_encoding(_NOT_TEXT.sub(b"", start[:4096]))
    if codec in ("utf-16", "utf-32"):
        return codec + ("-le" if start[0] == 0xFF else "-be")
    return None if codec.startswith("utf-8") else codec


def encoding_of(content: bytes) -> str:
    """The codec's name. Offered a second code page, chardet often takes "m³/h" or "Süd" for Cyrillic."""
    text, codecs = _NOT_TEXT.sub(b"", content), ("utf-8", "utf-8-sig", "cp1252")
    if text.isascii() and b"\0" not in text:
        return wide_encoding(content) or "utf-8"
    import chardet  # It and its models take a tenth of a second to load.

    found = chardet.detect(text, include_encodings=codecs, max_bytes=len(text) + 1, compat_names=False)
    return wide_encoding(content) or found["encoding"] or "cp1252"


def decode_text(content: bytes) -> str:
    """The text without its byte-order mark. Line ends stay as they are."""
    return content.decode(encoding_of(content), "replace").lstrip("\ufeff")


def decode_mixed(content: bytes) -> str:
    """As `decode_text`, for a log that several programs have written to. A corrupt byte spoils nothing but itself."""
    return re.sub(rb"[\x80-\xff]+", lambda run: _as_utf8(run[0]), content).decode()


@lru_cache(maxsize=4096)
def _as_utf8(run: bytes) -> bytes:
    return decode_text(run).encode()
