"""How trouble in a table is reported."""

from collections.abc import Callable

from daq.core.errors import FileMistakes, Mistake
from daq.core.phrases import strip_control_characters

Skipped = Callable[[Mistake], object]
"""Takes each record that a reader leaves out."""


def refusal(file: str, line: int, message: str) -> FileMistakes:
    return FileMistakes([Mistake(file, line, message)])


def shown(cell: str) -> str:
    """A cell for a message: quoted, short, and safe for a terminal."""
    text = strip_control_characters(cell[:60], "?")
    return f"'{text}...'" if len(cell) > 60 else f"'{text}'"
