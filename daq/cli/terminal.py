"""Tables and amounts for the terminal."""

from collections.abc import Sequence

from daq.core.phrases import table_lines


def print_table(heading: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """A column that is empty in every row is left out."""
    kept = [index for index in range(len(heading)) if any(row[index] for row in rows)]
    print(*table_lines([[row[index] for index in kept] for row in (heading, *rows)]), sep="\n")


def amount(value: float | None, unit: str) -> str:
    return "" if value is None else f"{value:.6g} {unit.removeprefix('other:')}".rstrip()
