"""What text points said. Their rows hold only a checksum, and each new text is an event."""

from zlib import crc32

from daq.history.reader import History

_MOST_TEXTS = 100_000


def texts_of(history: History, tag: str, end: int | None = None) -> dict[float, str]:
    """By checksum."""
    texts = (event.details["value"] for event in history.events(None, end, "text", subject=tag, latest=_MOST_TEXTS))
    return {float(crc32(text.encode())): text for text in texts}
