"""Numbers as people and loggers spell them."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from typing import Literal, TypeAlias

from daq.core.units import split_unit

Mark: TypeAlias = Literal[".", ","]

_BLANK_WORDS = "nan -nan +nan n/a na n.a. #n/a #nv null none nil nat missing - -- --- ---- ? inf -inf +inf"
BLANKS = frozenset(["", "–", "—", "no data", "\\n", "<na>", *_BLANK_WORDS.split()])
"""Cells, in lower case, that say there is no reading."""
_STATES = dict.fromkeys(("true", "on", "yes", "wahr", "vrai", "verdadero"), 1.0) | dict.fromkeys(
    ("false", "off", "no", "falsch", "faux", "falso"), 0.0
)
_PLAIN_SIGNS = str.maketrans("−–\xa0\u202f\u2009’０１２３４５６７８９．，－＋", "--   '0123456789.,-+")
_BOOKKEEPERS_NEGATIVE = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")
_TWO_READINGS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_SPELLINGS: dict[str, re.Pattern[str]] = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
        rf"|(?:[1-9]\d{{0,2}}(?:[ '{group}]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})(?:[{mark}]\d*)?)",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}
_TO_PYTHON = {".": str.maketrans("", "", " ',"), ",": str.maketrans(",", ".", " '.")}


def _tidy(cell: str) -> str:
    text = (cell if cell.isascii() else cell.translate(_PLAIN_SIGNS)).strip()
    if text[-1:] in ")-" and (negative := _BOOKKEEPERS_NEGATIVE.fullmatch(text)):
        return "-" + (negative[1] or negative[2])
    # Spreadsheets keep a number as text by a leading apostrophe or as ="12".
    return text.removeprefix("'").removeprefix("=").strip('"') if text[:1] in "'=" else text


def is_blank(cell: str) -> bool:
    return cell.strip().lower() in BLANKS


def is_number(cell: str) -> bool:
    text = _tidy(cell)
    return bool(_SPELLINGS["."].fullmatch(text) or _SPELLINGS[","].fullmatch(text))


def has_two_readings(cell: str) -> bool:
    """Whether it is like 1.234, which is near one or over a thousand."""
    return bool(_TWO_READINGS.fullmatch(_tidy(cell)))


def parse_number(cell: str, mark: Mark) -> float | None:
    """NaN for a blank, None for anything else that is no number. `mark` decides only where two readings exist."""
    text = _tidy(cell)
    for candidate in (".", ",") if mark == "." else (",", "."):
        if _SPELLINGS[candidate].fullmatch(text):
            number = float(text.translate(_TO_PYTHON[candidate]))
            return number if math.isfinite(number) else None
    return math.nan if text.lower() in BLANKS else _STATES.get(text.lower())


def shown_mark(cells: Iterable[str]) -> Mark | None:
    """The decimal mark of most of the cells that can be read in one way only."""
    votes: Counter[Mark] = Counter()
    for cell in cells:
        if "." in cell or "," in cell:
            text = _tidy(split_unit(cell)[0])
            point, comma = _SPELLINGS["."].fullmatch(text), _SPELLINGS[","].fullmatch(text)
            if bool(point) != bool(comma):
                votes["." if point else ","] += 1
    return None if votes["."] == votes[","] else votes.most_common(1)[0][0]


def needs_mark(cell: str, separator: str) -> bool:
    """Whether the cell cannot be read while nothing in its file shows the decimal mark.

    Programs that group thousands with points separate cells with neither commas nor spaces.
    """
    return has_two_readings(cell) and ("," in cell or separator[0] not in ", ")


def two_readings_message(cell: str) -> str:
    text = _tidy(cell)
    small, large = text.replace(",", "."), re.sub("[.,]", "", text)
    return f"'{text}' is ambiguous: it may mean {small} or {large}, and no other number shows the decimal mark"
