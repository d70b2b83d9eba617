"""What text points said. Their rows hold only a checksum, and each new text is an event."""

from itertools import chain
from zlib import crc32

from daq.core.renames import Renames
from daq.history.reader import History

_MOST_TEXTS = 100_000


def texts_of(history: History, tag: str, end: int | None = None) -> dict[float, str]:
    """A tag's texts, by their checksums."""
    names = Renames(history.tags().values()).names(tag)
    events = (history.events(None, end, "text", subject=name, latest=_MOST_TEXTS) for name in names)
    texts = (event.details["value"] for event in chain.from_iterable(events))
    return {float(crc32(text.encode())): text for text in texts}
