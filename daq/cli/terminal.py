"""Prints text that people typed."""

from collections.abc import Container, Sequence


def harmless(text: str) -> str:
    """On one line, and with nothing in it that a terminal would act on."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def table_lines(rows: Sequence[Sequence[str]], right: Container[int] = ()) -> list[str]:
    """One harmless line for each row. `right` holds the columns that are aligned to the right."""
    lines = [list(map(harmless, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    formats = [f"{'>' if index in right else '<'}{width}" for index, width in enumerate(widths)]
    return ["  ".join(map(format, line, formats)).rstrip() for line in lines]


def print_table(heading: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """A column that is empty in every row is left out."""
    kept = [index for index in range(len(heading)) if any(row[index] for row in rows)]
    print(*table_lines([[row[index] for index in kept] for row in (heading, *rows)]), sep="\n")


def amount(value: float | None, unit: str) -> str:
    return "" if value is None else f"{value:.6g} {unit.removeprefix('other:')}".rstrip()
