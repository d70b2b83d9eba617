"""Pieces of one-line messages."""

from collections.abc import Sequence


def printable(text: str) -> str:
    """Another machine's words, with a space for each character that a terminal would act on."""
    return "".join(char if char.isprintable() else " " for char in text)


def first_few(names: Sequence[str], most: int) -> str:
    """Such as "a, b and 3 more"."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
