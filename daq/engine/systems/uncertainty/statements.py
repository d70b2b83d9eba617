"""What the plant file states about each tag's uncertainty."""

from collections.abc import Mapping
from dataclasses import dataclass

from daq.config.base import Amount
from daq.config.uncertainty import UncertaintyParts
from daq.core.errors import suggest
from daq.core.tags import matching
from daq.engine.graph import Graph
from daq.engine.systems.part import Part, quantities_by_tag

_PROPERTIES = {"cp": "cp", "density": "density", "area": "area", "aperture": "area"}


@dataclass(frozen=True)
class Source:
    """An error that is independent of all others."""

    name: str
    presumed: bool = False
    """Nobody has said that it is independent. Among redundant sensors it is taken to be shared."""


Statement = Mapping[Source, Amount]


class Statements:
    def __init__(self, graph: Graph, systems: Mapping[str, Part]) -> None:
        self._graph = graph
        plant = graph.plant
        self._meaning = {name: name for name in (*(point.tag for point in plant.points), *plant.settings.signals)}
        self._meaning |= {name: quantity.tag for name, quantity in quantities_by_tag(systems).items()}
        self._meaning |= {f"{name}.{key}": f"{name}.{meant}" for name in systems for key, meant in _PROPERTIES.items()}
        self._by_tag: dict[str, Statement] = {}
        # A tag's own entry overrides a pattern, and a longer pattern a shorter one.
        for key in sorted(plant.settings.uncertainty, key=lambda key: ("*" not in key, len(key))):
            entry = plant.settings.uncertainty[key]
            self._by_tag |= {tag: _statement(key, tag, entry) for tag in self._tags(key)}

    def _tags(self, key: str) -> list[str]:
        if "*" not in key:
            return [self._meaning.get(key, key)]
        return [self._meaning[name] for name in matching(key, self._meaning)]

    def get(self, tag: str) -> Statement | None:
        return self._by_tag.get(tag)

    def report_unknown(self) -> None:
        graph = self._graph
        for key in graph.plant.settings.uncertainty:
            where = ("uncertainty", key)
            if "*" in key and not self._tags(key) and not graph.plant.left_out:
                graph.mistake(where, f"no tag fits '{key}'")
            elif "*" not in key and key not in self._meaning and not graph.find(key) and not graph.plant.explains(key):
                hint = suggest(key, self._meaning) or "; name a tag, or a system's cp, density or area"
                graph.mistake(where, f"unknown tag '{key}'{hint}")


def _statement(key: str, tag: str, entry: Amount | UncertaintyParts) -> Statement:
    if isinstance(entry, Amount):
        return {Source(tag, presumed=True): entry}
    parts = {Source(tag): entry.independent, Source(f"{entry.calibration or key} (shared)"): entry.shared}
    return {source: amount for source, amount in parts.items() if amount is not None}
