"""Regular expressions for dates and times of day. A group's name says which part it holds."""

import re

from daq.core.errors import InputError

EPOCH, SERIAL = "epoch", "serial"

_WORD = r"[^\x00-\x40\x5b-\x60\x7b-\x7f]"
"""A letter of any alphabet, spelled so that Python and RE2 agree."""
_WEEKDAY = rf"(?:{_WORD}{{2,10}}\.?,? +)??"
_BETWEEN = r"(?:[-./]|[.,]? +(?:de +)?)"
_PART = rf"\d{{1,4}}|{_WORD}{{3,10}}"
DATE = (
    rf"{_WEEKDAY}(?P<a>{_PART})(?:st|nd|rd|th)?{_BETWEEN}(?P<b>{_PART})(?:st|nd|rd|th)?\.?{_BETWEEN}(?P<c>\d{{1,4}})\.?"
)
"""Three parts whose order is not known yet."""
_HALF_DAY = r"(?P<p>[AaPp])\.? ?[Mm]\.?"
_CLOCK = r"(?P<H>\d{1,2})[:.h](?P<M>\d{1,2})(?:[:.](?P<S>\d{1,2})(?:[.,:](?P<f>\d{1,12}))?)?"
CLOCK = rf"{_CLOCK}(?: *{_HALF_DAY})?(?: Uhr| h)?"
_ZONE = r"(?P<z>(?:UTC|GMT)? ?[-+]\d{1,2}(?::?\d\d)?|Z|z|[A-Z]{3,4})"
ZONE = rf"(?: *{_ZONE})?(?: ?[(\[][^\d]+[)\]]| [A-Z]{{3,4}})?"
_JOINT = r"(?:[T_t:-]|,? +(?:at +|- +)?)"
_COMPACT_DATE = r"(?P<Y>(?:19|20)\d\d)(?P<m>\d\d)(?P<d>\d\d)"
_COMPACT_CLOCK = r"(?P<H>\d\d)(?::?(?P<M>\d\d)(?::?(?P<S>\d\d)(?:[.,](?P<f>\d{1,12}))?)?)?"
INTERVAL = r"\d{4}-\d\d-\d\dT[-+\d:.Z]+/"
"""The start of ISO 8601's start/end, whose end is taken as the stamp."""

WRITTEN = (
    rf"{DATE}(?:{_JOINT}{CLOCK}{ZONE})?",
    rf"{CLOCK}{ZONE},? +{DATE}",
    rf"{DATE}[ T_](?P<H>\d{{1,2}})(?: *{_HALF_DAY})",
    rf"{DATE}[ T_](?P<H>\d\d)(?P<M>\d\d)(?P<S>\d\d)?{ZONE}",
    rf"{_WEEKDAY}(?P<a>{_WORD}{{3,10}}) +(?P<b>\d{{1,2}}) +{CLOCK}(?: +{_ZONE})? +(?P<c>\d{{4}})",
    rf"{DATE}[ T_-](?P<H>\d\d)-(?P<M>\d\d)(?:-(?P<S>\d\d))?",
    # A spreadsheet shows midnight in a column of dates.
    rf"{DATE}[ T]0?0:00(?::00)? {CLOCK}{ZONE}",
    rf"{_COMPACT_DATE}[ T_-]{_COMPACT_CLOCK}{ZONE}",
    rf"{_COMPACT_DATE} {CLOCK}{ZONE}",
    rf"{INTERVAL}{DATE}T{CLOCK}{ZONE}",
)
"""The stamps that are understood without a format, the commonest first."""
DIGITS_ONLY = rf"{_COMPACT_DATE}(?:{_COMPACT_CLOCK})?"

_WIDTHS = {"Y": 4, "y": 2, "m": 2, "d": 2, "j": 3, "H": 2, "I": 2, "M": 2, "S": 2}
_OTHERS = {
    "f": r"(?P<f>\d{1,12})",
    "p": _HALF_DAY,
    "b": rf"(?P<m>{_WORD}{{3,10}})\.?",
    "B": rf"(?P<m>{_WORD}{{3,10}})",
    "a": rf"{_WORD}+",
    "A": rf"{_WORD}+",
    "z": _ZONE,
    "Z": _ZONE,
    "%": "%",
}
# A column of HHMM is a number, and so loses its leading zeros.
_CLOCK_NUMBERS = {"%H%M": r"(?P<HM>\d{1,4})(?:\.0+)?", "%H%M%S": r"(?P<HMS>\d{1,6})(?:\.0+)?"}


def from_format(format: str) -> str:
    """The expression for a `strptime` format."""
    spelled = format.replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S").replace("%-", "%").replace("%e", "%d")
    pattern = " +".join(map(word_pattern, spelled.split()))
    try:
        parts = set(re.compile(pattern).groupindex)
    except re.error:
        raise InputError(f"the format '{format}' gives one part twice; %m is the month and %M the minute") from None
    if not ({"m", "d"} <= parts or "j" in parts):
        raise InputError(
            f"the format '{format}' gives no day; write it as in '%d/%m/%Y %H:%M' or '%Y %j %H%M', or as "
            f"'{EPOCH}' or '{SERIAL}'"
        )
    if "%I" in spelled and "p" not in parts:
        raise InputError(f"the format '{format}' needs %p (AM or PM) beside %I; the hour of a 24-hour clock is %H")
    return pattern


def word_pattern(word: str) -> str:
    """The expression for a part of a format that has no space in it."""
    if word in _CLOCK_NUMBERS:
        return _CLOCK_NUMBERS[word]
    tokens = re.findall(r"%.?|[^%]", word)
    numeric = [len(token) == 2 and token[1] in _WIDTHS for token in tokens]
    pattern = ""
    for index, token in enumerate(tokens):
        code = token[1:]
        if numeric[index]:
            packed = code in "Yy" or sum(numeric[max(index - 1, 0) : index + 2]) > 1
            name = {"I": "H", "y": "Y"}.get(code, code)
            pattern += rf"(?P<{name}>\d{{{_WIDTHS[code] if packed else 1},{_WIDTHS[code]}}})"
        elif token[0] != "%":
            pattern += token if token.isalnum() or not token.isascii() else "\\" + token
        elif code in _OTHERS:
            pattern += _OTHERS[code]
        else:
            raise InputError(
                f"'{token}' is not understood in a format; use {' '.join('%' + c for c in 'YymdjbHIMSfpz')}"
            )
    return pattern + (r"(?:\.0+)?" if numeric == [True] else "")


def order_in(format: str) -> str:
    """The order of year, month and day in a format, such as "dmy"."""
    codes = re.findall(r"%-?([Yymdbe])", format.replace("%F", "%Y%m%d").replace("%B", "%b"))
    return "".join(codes).lower().replace("b", "m").replace("e", "d")
