"""Units of measurement, and their conversion to the standard unit of their kind."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

from daq.core.errors import InputError, suggest

TEMPERATURE = "degC"
TEMPERATURE_DIFFERENCE = "delta_K"
IRRADIANCE = "W/m2"
MASS_FLOW = "kg/s"
VOLUME_FLOW = "m3/s"
SPEED = "m/s"
PRESSURE = "bar"
GAUGE_PRESSURE = "barg"
PRESSURE_DIFFERENCE = "delta_bar"
POWER = "kW"
ENERGY = "kWh"
ANGLE = "deg"
AREA = "m2"
FRACTION = "fraction"
PERCENT = "%"
DIFFERENCE_OF = {
    TEMPERATURE: TEMPERATURE_DIFFERENCE,
    PRESSURE: PRESSURE_DIFFERENCE,
    GAUGE_PRESSURE: PRESSURE_DIFFERENCE,
}

_POUND, _FOOT, _GALLON, _BTU_KWH = 0.45359237, 0.3048, 3.785411784e-3, 1055.05585262 / 3.6e6
_PRESSURES = {"bar": 1.0, "mbar": 1e-3, "Pa": 1e-5, "hPa": 1e-3, "kPa": 1e-2, "MPa": 10.0, "psi": 0.06894757293168}
_COLUMNS = {"inH2O": 0.00249088910, "mmH2O": 9.80665e-5}
_PER_TIME = {"s": 1.0, "min": 60.0, "h": 3600.0}
_MASSES = {"kg": 1.0, "g": 1e-3, "t": 1e3, "lb": _POUND, "klb": 1e3 * _POUND}
_VOLUMES = {"m3": 1.0, "l L": 1e-3, "gal": _GALLON, "ft3": _FOOT**3}


def _rates(amounts: dict[str, float]) -> dict[str, float]:
    return {
        f"{name}/{per}": size / seconds
        for names, size in amounts.items()
        for name in names.split()
        for per, seconds in _PER_TIME.items()
    }


# Standard unit: (what it measures, {spellings separated by spaces: their size in the standard unit}).
KINDS: dict[str, tuple[str, dict[str, float]]] = {
    TEMPERATURE: ("temperature", {"degC C celsius": 1, "K kelvin": 1, "degF F fahrenheit": 5 / 9}),
    TEMPERATURE_DIFFERENCE: ("temperature difference", {"delta_K delta_degC dK": 1, "delta_degF": 5 / 9}),
    IRRADIANCE: ("irradiance", {"W/m2": 1, "kW/m2": 1e3, "Btu/h/ft2": 1e3 * _BTU_KWH / _FOOT**2}),
    MASS_FLOW: ("mass flow", _rates(_MASSES)),
    VOLUME_FLOW: ("volume flow", _rates(_VOLUMES) | {"gpm": _GALLON / 60, "lpm": 1e-3 / 60, "cfm": _FOOT**3 / 60}),
    SPEED: ("speed", {"m/s": 1, "km/h kph": 1 / 3.6, "mph": 0.44704, "kn knot knots": 1852 / 3600, "ft/s": _FOOT}),
    PRESSURE: (
        "absolute pressure",
        {f"{name} {name}a {name}(a)": size for name, size in _PRESSURES.items()}
        | {"atm": 1.01325, "mmHg": 0.00133322387415, "inHg": 0.0338638864},
    ),
    GAUGE_PRESSURE: ("gauge pressure", {f"{name}g {name}(g)": size for name, size in _PRESSURES.items()}),
    PRESSURE_DIFFERENCE: (
        "pressure difference",
        {f"delta_{name} {name}d": size for name, size in _PRESSURES.items()} | _COLUMNS,
    ),
    POWER: (
        "power",
        {"kW kWt kWe": 1, "W": 1e-3, "MW MWt MWe": 1e3, "GW": 1e6, "MJ/h": 1 / 3.6, "GJ/h": 1e3 / 3.6}
        | {"Btu/h": _BTU_KWH, "MMBtu/h": 1e6 * _BTU_KWH},
    ),
    ENERGY: (
        "energy",
        {"kWh": 1, "Wh": 1e-3, "MWh MWht MWhe": 1e3, "GWh": 1e6, "J": 1 / 3.6e6, "kJ": 1 / 3600, "MJ": 1 / 3.6}
        | {"GJ": 1e3 / 3.6, "Btu": _BTU_KWH, "MMBtu": 1e6 * _BTU_KWH},
    ),
    "kWh/m2": ("irradiation", {"kWh/m2": 1, "Wh/m2": 1e-3, "kJ/m2": 1 / 3600, "MJ/m2": 1 / 3.6}),
    ANGLE: ("angle", {"deg degree degrees": 1, "rad": 180 / math.pi}),
    AREA: ("area", {"m2": 1, "ft2": _FOOT**2}),
    "m": ("length", {"m": 1, "mm": 1e-3, "cm": 1e-2, "km": 1e3, "in": _FOOT / 12, "ft": _FOOT}),
    "kg": ("mass", _MASSES),
    "m3": ("volume", _VOLUMES),
    "kg/m3": ("density", {"kg/m3": 1, "g/cm3 kg/l kg/L": 1e3, "lb/ft3": _POUND / _FOOT**3}),
    "J/(kgK)": ("heat capacity", {"J/(kgK) J/kg/K J/kgK": 1, "kJ/(kgK) kJ/kg/K kJ/kgK": 1e3, "Btu/lb/degF": 4186.8}),
    "kJ/kg": ("specific energy", {"kJ/kg": 1, "J/kg": 1e-3, "Btu/lb": 2.326}),
    "W/(m2K)": ("heat transfer coefficient", {"W/(m2K) W/m2/K W/m2K": 1}),
    "K/s": ("temperature rate", _rates({"K degC": 1})),
    "s": ("duration", _PER_TIME | {"ms": 1e-3, "d": 86400}),
    "V": ("voltage", {"V": 1, "mV": 1e-3, "uV μV": 1e-6, "kV": 1e3}),
    "A": ("current", {"A": 1, "mA": 1e-3, "kA": 1e3}),
    "ohm": ("resistance", {"ohm Ohm Ω": 1, "kohm kΩ": 1e3}),
    "Hz": ("frequency", {"Hz": 1, "kHz": 1e3}),
    "rpm": ("rotation speed", {"rpm": 1}),
    "kvar": ("reactive power", {"kvar": 1, "var": 1e-3, "Mvar": 1e3}),
    "kVA": ("apparent power", {"kVA": 1, "VA": 1e-3, "MVA": 1e3}),
    FRACTION: ("fraction", {"fraction": 1}),
    # Kept apart from fractions: a limit of 80 on a level in % must mean 80 %.
    PERCENT: ("percentage", {"% percent %RH": 1}),
}
_OFFSETS = {"K": -273.15, "kelvin": -273.15, "degF": -160 / 9, "F": -160 / 9, "fahrenheit": -160 / 9}


@dataclass(frozen=True, slots=True)
class Unit:
    """A value in this unit is `value * gain + offset` in the unit `standard`, which also names its kind."""

    standard: str
    gain: float = 1.0
    offset: float = 0.0


_UNITS = {
    spelling: Unit(standard, float(size), _OFFSETS.get(spelling, 0.0))
    for standard, (_, sizes) in KINDS.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split()
}
_BY_LOWER_CASE = {spelling.lower(): spelling for spelling in _UNITS}
_LOGGERS_WORDS = {"meters/second": "m/s", "meters": "m", "kilometers": "km", "volts": "V", "vdc": "V", "watts": "W"}
_HEAT_OR_ELECTRIC = re.compile(r"(?<=W)[-_ ]?(t|e|th|ac)$")
_WORDS_TOO = ("in", "min", "A")
"""In "T (in)", "Wind (min)" and "Pump (A)" these are no units."""


@lru_cache(maxsize=256)
def parse_unit(text: str | None) -> Unit:
    """A unit as people write it. Case counts, since mW is not MW. `other:NAME` is a label that is never converted."""
    if not text or text.strip() in ("-", "1"):
        return Unit("")
    if re.fullmatch(r"other:[^\x00-\x1f\\]{1,40}", text):
        return Unit(text.removeprefix("other:").strip())
    spelling = unicodedata.normalize("NFKC", text.replace("º", "°")).replace("°K", "K").replace("°", "deg")
    spelling = re.sub(r"[\s^*·]", "", spelling)
    spelling = re.sub(r"/(hr|hour)$", "/h", re.sub(r"/(sec|second)$", "/s", spelling))
    spelling = re.sub(r"(?i)^deg_?([cf])$", lambda found: "deg" + found[1].upper(), spelling)
    if spelling not in _UNITS:
        hint = suggest(spelling, _UNITS) or f"; write 'other:{text}' to keep it as a label without conversion"
        raise InputError(f"unknown unit '{text}'{hint}")
    return _UNITS[spelling]


@lru_cache(maxsize=1024)
def stated_unit(text: str) -> str | None:
    """A unit as loggers write it, such as "KW" or "meters/second", in a spelling that `parse_unit` takes."""
    text = _HEAT_OR_ELECTRIC.sub("", text.strip())
    folded = text.lower().replace("^", "").replace("²", "2").replace("³", "3")
    # Only its case tells mW from MW, and T from a tonne.
    keeps_case = len(text) < 2 or re.match("m[A-Z](?!ar)", text)
    for spelling in (text, _LOGGERS_WORDS.get(folded), None if keeps_case else _BY_LOWER_CASE.get(folded)):
        with suppress(InputError):
            if parse_unit(spelling).standard and not text.startswith("other:"):
                return spelling
    return None


def heading_unit(name: str, below: Iterable[str] = ()) -> str | None:
    """The unit that a column's name states in brackets or after a comma, or else one of the cells below the name."""
    parts = re.findall(r"\[([^\[\]]+)\]|\(((?:[^()]|\([^()]*\))+)\)|,([^,(\[]+)", unicodedata.normalize("NFKC", name))
    texts = [square or other for square, *rest in parts[::-1] if (other := "".join(rest)).strip() not in _WORDS_TOO]
    texts += [cell.strip("[] ") for cell in below if cell.lower() not in _WORDS_TOO]
    return next(filter(None, (stated_unit(re.sub(r"^\((.*)\)$", r"\1", text)) for text in texts)), None)


def contradicts(stated: str, given: str) -> bool:
    """Whether a column in the unit that its file states gives other values than in the given one."""
    first, second = parse_unit(stated), parse_unit(given)
    if second.standard not in KINDS:
        return False
    if first.standard == second.standard:
        return not (math.isclose(first.gain, second.gain) and first.offset == second.offset)
    # Files seldom say that a value is a difference, or a gauge pressure.
    related = DIFFERENCE_OF.get(first.standard, first.standard) == DIFFERENCE_OF.get(second.standard, second.standard)
    return not (related and math.isclose(first.gain, second.gain))


def split_unit(cell: str) -> tuple[str, str | None]:
    """A cell such as "61.5 °C" as its number and its unit. A cell without a known unit stays whole."""
    found = re.fullmatch(r"\s*([-+−]?[\d.,]*\d)\s*([^\d.,].{0,20})", cell)
    unit = found and stated_unit(found[2])
    return (found[1], unit) if found and unit else (cell, None)


def describe(standard: str) -> str:
    """A kind in words, for messages: "mass flow (kg/s)"."""
    return f"{KINDS[standard][0]} ({standard})" if standard in KINDS else standard or "plain number"
