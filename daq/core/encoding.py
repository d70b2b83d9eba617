"""Text as editors, loggers and spreadsheets save it."""

import codecs

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# Windows-1252 leaves five bytes undefined; Windows itself reads them as Latin-1.
_WINDOWS_1252 = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))


def wide_encoding(start: bytes) -> str | None:
    """The UTF-16 or UTF-32 codec of a file that starts so; None if its line ends are single bytes."""
    for mark, codec in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return codec
    sample = start[:4096]
    pairs, even, odd = len(sample) // 2, sample[0::2].count(0), sample[1::2].count(0)
    # Zeros on both sides are a hole left by a power cut, not an encoding.
    if max(even, odd) > pairs / 3 and min(even, odd) <= max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode_lines(content: bytes) -> str:
    """UTF-8, or Windows-1252 for each line that is not: two programs may have written to one file."""
    try:
        return content.decode()
    except UnicodeDecodeError:
        return "".join(map(_decode_line, content.splitlines(keepends=True)))


def _decode_line(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return codecs.charmap_decode(line, "strict", _WINDOWS_1252)[0]  # type: ignore[arg-type, unused-ignore]


def decode_text(content: bytes) -> str:
    """A whole file as text, without its byte-order mark. It never fails, and line ends stay as they are."""
    codec = wide_encoding(content)
    text = content.decode(codec, "replace") if codec else decode_lines(content.removeprefix(codecs.BOM_UTF8))
    return text.lstrip("\ufeff")
