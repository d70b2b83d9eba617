"""Pieces of messages, and tables as text."""

import unicodedata
from collections.abc import Container, Sequence


def strip_control_characters(text: str, replacement: str = " ") -> str:
    """The text on one line, with nothing that moves a cursor, changes colours or reverses the line's direction."""
    return "".join(char if char.isprintable() else replacement for char in text)


def display_width(text: str) -> int:
    """The columns that the text takes in a terminal."""
    return sum(1 + (unicodedata.east_asian_width(char) in "WF") for char in text if not unicodedata.combining(char))


def table_lines(rows: Sequence[Sequence[str]], right: Container[int] = ()) -> list[str]:
    """One line for each row. `right` holds the columns that are aligned to the right."""
    cells = [list(map(strip_control_characters, row)) for row in rows]
    widths = [max(map(display_width, column)) for column in zip(*cells, strict=True)]

    def padded(column: int, cell: str) -> str:
        room = " " * (widths[column] - display_width(cell))
        return room + cell if column in right else cell + room

    return ["  ".join(padded(*each) for each in enumerate(row)).rstrip() for row in cells]


def first_few(names: Sequence[str], most: int) -> str:
    """Such as "a, b and 3 more"."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def spell_hours(hours: float) -> str:
    """A length of time, in a unit in which a short one does not read as nothing."""
    if hours >= 1 or not hours:
        return f"{hours:,.1f} h"
    return f"{hours * 60:.0f} min" if hours >= 1 / 60 else f"{hours * 3600:.2g} s"
