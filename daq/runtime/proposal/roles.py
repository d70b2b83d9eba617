"""What a column's name suggests that it measures."""

import re
from collections.abc import Iterable

import numpy as np

from daq.core import units
from daq.runtime.proposal.survey import Column

_NAMES = {
    "dni": r"dni|bni|beam|direct( n\w*)?|pyrheliometer",
    "irradiance": r"gti|poa|tilted|(in )?plane",
    "ghi": r"ghi|global|slr fd|pyranometer|irrad\w*|\w*strahlung",
    "flow": r"\w*flow\w*|mf|vf|[mv] ?dot|durchfluss|volumenstrom|caudal|debit",
    "inlet": r"t?in|inlet|entrada|entree|eintritt|r(ü|ue)cklauf",
    "outlet": r"t?out|outlet|salida|sortie|austritt|vorlauf",
    "ambient": r"t?amb\w*|dry ?bulb|tdry|outdoor|outside|air t\w*|t\w* air|tair|au(ß|ss)en\w*",
    "wind": r"wind(?! dir)( ?speed)?|wspd|ws",
}
_TEMPERATURE = r"t|te|tt|ti|t(in|out)|temp\w*|inlet|outlet|\w*lauf"
_OTHER_QUANTITY = r"p|press\w*|q|power|dir|direction|max|min|peak|flag"
_KINDS = {
    "flow": (units.MASS_FLOW, units.VOLUME_FLOW),
    "wind": (units.SPEED,),
    **dict.fromkeys(("dni", "irradiance", "ghi"), (units.IRRADIANCE,)),
    **dict.fromkeys(("inlet", "outlet", "ambient"), (units.TEMPERATURE,)),
}


def words(column: Column) -> list[str]:
    """The parts of its name: "SB.NO.a.mf" and "DryBulb" have four and two."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.tag))


def says(column: Column, pattern: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", " ".join(words(column)).lower()))


def place(column: Column, role: str) -> tuple[str, ...]:
    """The words of its name that say where it is, and not what it measures."""
    quantity = f"{_NAMES[role]}|{_TEMPERATURE}|m|dot|mass|vol\\w*|rate"
    return tuple(word for word in words(column) if not re.fullmatch(quantity, word.lower()))


def candidates(columns: Iterable[Column], role: str) -> list[Column]:
    """The columns that may have the role, in the order of the file."""

    def fits(column: Column) -> bool:
        if not says(column, _NAMES[role]) or says(column, _OTHER_QUANTITY) or np.isnan(column.values).all():
            return False
        if column.unit:
            return units.parse_unit(column.unit).standard in _KINDS[role]
        return role not in ("inlet", "outlet") or says(column, _TEMPERATURE)

    return list(filter(fits, columns))


def standard_values(column: Column, unit: str | None = None) -> np.ndarray:
    """Its values in the standard unit. `unit` counts if the file states none."""
    found = units.parse_unit(column.unit or unit)
    values: np.ndarray = column.values * found.gain + found.offset
    return values
