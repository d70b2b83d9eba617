"""Prints text that people typed."""

from collections.abc import Sequence


def harmless(text: str) -> str:
    """On one line, and with nothing in it that a terminal would act on."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def print_table(heading: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """A column that is empty in every row is left out."""
    kept = [index for index in range(len(heading)) if any(row[index] for row in rows)]
    lines = [[harmless(line[index]) for index in kept] for line in (heading, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def amount(value: float | None, unit: str) -> str:
    return "" if value is None else f"{value:.6g} {unit.removeprefix('other:')}".rstrip()
