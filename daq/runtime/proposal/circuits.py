"""Proposes a collector field from columns that are named like its flows and temperatures."""

from dataclasses import dataclass, field
from itertools import product

import numpy as np

from daq.catalogue import CATALOGUE
from daq.core import units
from daq.core.arrays import Floats, Ints
from daq.core.times import DAY
from daq.engine.systems.kinds import Kind, Typical
from daq.runtime.proposal.roles import candidates, place, says, standard_values, words
from daq.runtime.proposal.survey import Column, Log

_OF_THE_FIELD = "field|sf|solar|rec|receiver|coll\\w*|array|kollektor\\w*"
_MOST_TRIED = 6
_BRIGHT = 300.0


@dataclass(frozen=True)
class Circuit:
    flow: Column
    inlet: Column
    outlet: Column


@dataclass
class Field:
    kind: str
    typical: Typical
    weather: dict[str, Column]
    """The weather's columns, by the system's key."""
    circuits: dict[str, Circuit]
    """By subfield; or one, for the whole field."""
    apertures: dict[str, float] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    """Guesses by tag, where the file states none."""


def propose_field(log: Log) -> Field | None:
    found = {role: candidates(log.columns, role) for role in ("dni", "irradiance", "ambient", "wind")}
    weather = {role: columns[0] for role, columns in found.items() if columns}
    if (light := next((role for role in ("irradiance", "dni") if role in weather), None)) is None:
        return None
    sunlight = standard_values(weather[light])
    circuits = _subfields(log, sunlight) or _single_circuit(log, sunlight)
    if not circuits:
        return None
    ends = [column for circuit in circuits.values() for column in (circuit.inlet, circuit.outlet)]
    degrees = _temperature_unit(weather.get("ambient"), ends)
    hottest = max(_peak(standard_values(circuit.outlet, degrees)) for circuit in circuits.values())
    kind, typical = _likeliest_kind(light, hottest, len(circuits))
    proposal = Field(kind, typical, weather, circuits)
    by_role = {"dni": units.IRRADIANCE, "irradiance": units.IRRADIANCE, "wind": units.SPEED, "ambient": degrees}
    guesses = [(column, by_role[role]) for role, column in weather.items()] + [(column, degrees) for column in ends]
    watts = []
    for circuit in circuits.values():
        unit = circuit.flow.unit or _flow_unit(circuit.flow, typical)
        density = typical.density if units.parse_unit(unit).standard == units.VOLUME_FLOW else 1
        rise = standard_values(circuit.outlet, degrees) - standard_values(circuit.inlet, degrees)
        watts.append(standard_values(circuit.flow, unit) * density * typical.cp * 1000 * rise)
        guesses.append((circuit.flow, unit))
    bright = sunlight > _BRIGHT
    areas = _apertures(np.array(watts)[:, bright], sunlight[bright], log.times[bright] // DAY, typical)
    proposal.apertures = {name: float(f"{area:.3g}") for name, area in zip(circuits, areas, strict=True)}
    proposal.units = {column.tag: unit for column, unit in guesses if not column.unit}
    return proposal if all(area > 0 for area in proposal.apertures.values()) else None


def _likeliest_kind(light: str, hottest: float, circuits: int) -> tuple[str, Typical]:
    fitting = [
        (kind.name, typical)
        for kind in CATALOGUE.of(Kind)
        if (typical := kind.typical) and typical.sunlight == light and hottest > typical.hotter_than
        if circuits == 1 or typical.may_have_subfields
    ]
    return max(fitting, key=lambda pair: pair[1].hotter_than)


def _apertures(watts: Floats, sunlight: Floats, days: Ints, typical: Typical) -> Floats:
    """Shared out as the heat is on days that stay at part load: on others a plant may shed sunlight, and not evenly."""
    total = watts.sum(axis=0)
    peak = _peak(total)
    part_load = (total > 0.2 * peak) & ~np.isin(days, days[total > 0.7 * peak])
    rows = part_load if part_load.any() else total > 0
    shares = np.median(watts[:, rows] / total[rows], axis=1) if rows.any() else np.zeros(len(watts))
    areas: Floats = float(f"{peak / typical.peak_efficiency / _peak(sunlight):.2g}") * shares
    return areas


def _peak(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.quantile(known, 0.95)) if len(known) else np.nan


def _follows_sun(circuit: Circuit, sunlight: Floats) -> float:
    """How its heat correlates with the irradiance; 0 for a circuit that does not warm its fluid in the sun."""
    heat = circuit.flow.values * (standard_values(circuit.outlet) - standard_values(circuit.inlet))
    known = np.isfinite(heat + sunlight)
    bright = heat[known & (sunlight > _BRIGHT)]
    if len(bright) < 2 or bright.mean() <= 0 or not (heat[known].std() and sunlight[known].std()):
        return 0.0
    return float(np.corrcoef(heat[known], sunlight[known])[0, 1])


def _subfields(log: Log, sunlight: Floats) -> dict[str, Circuit]:
    """Two or more circuits whose names differ in one word, as "SB.NE.flow" and "SB.SE.flow" do."""
    flows, inlets, outlets = (
        {place(column, role): column for column in candidates(log.columns, role)}
        for role in ("flow", "inlet", "outlet")
    )
    circuits = {
        key: Circuit(flows[key], inlets[key], outlets[key]) for key in flows if key in inlets and key in outlets
    }
    circuits = {key: circuit for key, circuit in circuits.items() if _follows_sun(circuit, sunlight) > 0.3}
    families: dict[tuple[object, ...], dict[str, Circuit]] = {}
    for key, circuit in circuits.items():
        for at, word in enumerate(key):
            name = f"{key[at - 1] if at else 'part'}_{word}" if word[0].isdigit() else word
            families.setdefault((at, *key[:at], *key[at + 1 :]), {})[name] = circuit
    largest = max(families.values(), key=len, default={})
    return largest if len(largest) > 1 else {}


def _single_circuit(log: Log, sunlight: Floats) -> dict[str, Circuit]:
    """Names that speak of the field count most, then short and like ones, then heat that follows the sun."""

    def likeliest(role: str) -> list[Column]:
        found = candidates(log.columns, role)
        named = [column for column in found if says(column, _OF_THE_FIELD)] or found
        fewest = min((len(words(column)) for column in named), default=0)
        return [column for column in named if len(words(column)) == fewest][:_MOST_TRIED]

    tried = (Circuit(*columns) for columns in product(*map(likeliest, ("flow", "inlet", "outlet"))))
    fits = {circuit: _follows_sun(circuit, sunlight) for circuit in tried}
    heating = [circuit for circuit in fits if fits[circuit] > 0.3]
    best = max(heating, key=lambda circuit: (_shared_words(circuit), round(fits[circuit], 1)), default=None)
    return {"": best} if best else {}


def _shared_words(circuit: Circuit) -> int:
    return len(set(words(circuit.flow)).intersection(words(circuit.inlet), words(circuit.outlet)))


def _temperature_unit(ambient: Column | None, ends: list[Column]) -> str:
    """The air tells the scales apart. Without it: few fluids never fall below 250 degC."""
    if stated := next((column.unit for column in (*ends, ambient) if column and column.unit), None):
        return stated
    if ambient:
        return "K" if _peak(ambient.values) > 200 else "degF" if _peak(ambient.values) > 55 else "degC"
    lowest, highest = min(-_peak(-column.values) for column in ends), max(_peak(column.values) for column in ends)
    return "K" if lowest > 250 and highest < 385 else "degC"


def _flow_unit(flow: Column, typical: Typical) -> str:
    if says(flow, "mf|m ?dot|mass\\w*") or not (typical.meters_volume or says(flow, "vf|v ?dot|vol\\w*")):
        return "kg/s"
    return "m3/s" if _peak(flow.values) < 0.1 else "m3/h"
