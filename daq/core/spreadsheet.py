"""CSV cells: numbers without float noise, and users' text that a spreadsheet will not run as a formula."""

import re
from collections.abc import Iterable

import numpy as np
import orjson

from daq.core.arrays import Floats

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
# Where the list separator is a semicolon or a tab, a spreadsheet starts a new cell there, quotes or not.
_FORMULA_AFTER_BREAK = re.compile(r'(?<=[;\t\r\n])(?=[ "]*[=+\-@＝＋－＠])')
_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])


def text_cell(text: str) -> str:
    """Quoted where needed. Text that could start a formula gets an apostrophe in front."""
    text = ("'" if _FORMULA.match(text) else "") + _FORMULA_AFTER_BREAK.sub("'", text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def without_noise(values: Floats) -> Floats:
    """The decimal numbers that the values stand for.

    A float32 gets the fewest digits that identify it, so 300.100006103 is 300.1. Any other value keeps 15 significant
    digits, so 0.30000000000000004 is 0.3. Whole numbers, and other values above 1e9, never change.
    """
    with np.errstate(all="ignore"):
        result = np.array(values, np.float64, order="C") + 0.0
        noisy = np.isfinite(result) & (result != np.rint(result)) & (np.round(result, 4) != result)
        numbers = result[noisy]
        size = np.abs(numbers)
        decimals = 14 - np.floor(np.log10(size)).astype(np.int64)
        scale = _POWERS_OF_TEN[decimals.clip(0, len(_POWERS_OF_TEN) - 1)]
        # Large numbers keep every digit: in a time stamp, the sixteenth is the microsecond.
        clean = np.where((decimals < len(_POWERS_OF_TEN)) & (size < 1e9), np.rint(numbers * scale) / scale, numbers)
        # A difference, such as 273.25 - 273.15, carries the rounding error of its larger terms.
        short = np.round(numbers, 6)
        clean = np.where((np.abs(short - numbers) < 2e-13) & (size >= 1e-3), short, clean)
        single = numbers.astype(np.float32) == numbers
    clean[single] = orjson.loads(orjson.dumps(numbers[single].astype(np.float32), option=orjson.OPT_SERIALIZE_NUMPY))
    result[noisy] = clean
    return result


def number_lines(values: Floats) -> list[str]:
    """A line of cells for each row of a matrix, without line ends. NaN and infinity are empty cells."""
    if not len(values):
        return []
    text = orjson.dumps(without_noise(values), option=orjson.OPT_SERIALIZE_NUMPY).decode()
    return text.replace("null", "").replace(".0,", ",").replace(".0]", "]")[2:-2].split("],[")


def number_cell(value: float | None) -> str:
    return "" if value is None else number_lines(np.array([[value]], np.float64))[0]


def csv_line(cells: Iterable[str | float | None]) -> str:
    """One line with its end. Pass numbers as numbers: the text "-1" would be kept as text."""
    return ",".join(_cell(cell) for cell in cells) + "\n"


def _cell(cell: str | float | None) -> str:
    if isinstance(cell, str):
        return text_cell(cell)
    return str(cell).lower() if isinstance(cell, int) else number_cell(cell)
