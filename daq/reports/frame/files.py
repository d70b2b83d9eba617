"""Writes a report so that no reader, and no power cut, finds half of it."""

import os
from pathlib import Path

from daq.core.drafts import drafted


def write_whole(path: Path, content: bytes) -> None:
    if path.exists() and not path.is_file():
        # A pipe or a device is written to, not replaced.
        path.write_bytes(content)
        return
    try:
        with drafted(path.resolve()) as draft, draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise OSError(f"cannot write '{path}': {error.strerror}") from error
