"""Writes the proposed plant file, in which every guess has a comment that starts with "guess"."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import yaml

from daq.core.times import MILLISECOND, SECOND, format_duration
from daq.runtime.proposal.circuits import Circuit, Field
from daq.runtime.proposal.survey import SOURCE, SYSTEM, Log
from daq.runtime.proposal.timing import Timing

_SHORTEST_SCAN = 100 * MILLISECOND


@dataclass(frozen=True)
class Proposal:
    site: Mapping[str, Any]
    source: Mapping[str, Any]
    """Its path, and the keys that were needed to read it."""
    log: Log
    timing: Timing
    field: Field | None

    def text(self) -> str:
        lines = [
            "# yaml-language-server: $schema=plant.schema.json",
            '# Proposed by `daq init --from`. Check each line that says "guess".',
            "version: 1",
            "",
            "site:",
            *(f"  {key}: {in_one_line(value)}" for key, value in self.site.items()),
            "  elevation: 0  # guess: enter the metres above sea level",
            "",
            f"scan: {format_duration(max(self.log.step // MILLISECOND * MILLISECOND or SECOND, _SHORTEST_SCAN))}",
            "",
            *self._source(),
            "",
            *(_system(self.field) if self.field else _NO_SYSTEM),
        ]
        return "\n".join(lines) + "\n"

    def _source(self) -> Iterator[str]:
        timing, guessed = self.timing, self.field.units if self.field else {}
        time = (
            ({"timezone": timing.zone} if timing.zone else {}) | {"stamp": timing.stamp} | self.source.get("time", {})
        )
        yield from ("sources:", f"  {SOURCE}:", "    driver: logfile")
        yield from (f"    {key}: {in_one_line(value)}" for key, value in self.source.items() if key != "time")
        yield f"    time: {in_one_line(time)}  # {'guess: ' * timing.is_guess}{timing.reason}"
        yield "    points:"
        for column in self.log.columns:
            unit = column.unit or guessed.get(column.tag)
            keys = {"column": column.key} | ({"unit": unit} if unit else {})
            yield f"      {in_one_line(column.tag)}: {in_one_line(keys)}" + "  # guess: the unit" * (
                column.tag in guessed
            )


_NO_SYSTEM = (
    "# No columns are named like a field's irradiance, flow, inlet and outlet. For power and efficiency, give those",
    "# points their units, and name them here:",
    "# systems:",
    f"#   {SYSTEM}: {{kind: trough, aperture: 1000, fluid: therminol-vp1, dni: A, flow: B, inlet: C, outlet: D}}",
)


def _system(field: Field) -> Iterator[str]:
    def roles(circuit: Circuit) -> dict[str, str]:
        return {key: column.tag for key, column in vars(circuit).items()}

    size = "guess: m2, from the highest heat and a usual efficiency"
    yield from ("systems:", f"  {SYSTEM}:  # guess: which column is which, from their names")
    guessed = ["aperture", "fluid", *["units"] * bool(field.units), *field.typical.keys]
    yield f"    guessed: {in_one_line(guessed)}  # every report warns of these until you delete this line"
    yield f"    kind: {field.kind}  # guess"
    yield from (f"    {key}: {value}  # guess" for key, value in field.typical.keys.items())
    if field.typical.advice:
        yield f"    # {field.typical.advice}"
    yield f"    fluid: {field.typical.fluid}  # guess: usual for this kind"
    yield from (f"    {key}: {in_one_line(column.tag)}" for key, column in field.weather.items())
    if "" in field.circuits:
        yield f"    aperture: {field.apertures['']:.10g}  # {size}"
        yield from (f"    {key}: {in_one_line(tag)}" for key, tag in roles(field.circuits[""]).items())
        return
    yield f"    subfields:  # {size.replace('m2', 'each aperture in m2')}"
    for name, circuit in field.circuits.items():
        keys = {"aperture": int(area) if (area := field.apertures[name]).is_integer() else area} | roles(circuit)
        yield f"      {in_one_line(name)}: {in_one_line(keys)}"


def in_one_line(value: Any) -> str:
    """A value as YAML. Text is quoted unless every YAML reader takes it for that text."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{in_one_line(key)}: {in_one_line(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(in_one_line, value)) + "]"
    if isinstance(value, str) and re.fullmatch(r"[\w./°][\w./°+-]*", value) and yaml.safe_load(value) == value:
        return value
    if not isinstance(value, str):
        return str(value)
    # The plant file would fill in ${NAME} from the environment.
    return yaml.safe_dump(value.replace("${", "$${"), default_style='"', allow_unicode=True, width=math.inf).strip()
