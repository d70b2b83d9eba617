"""What the overview shows of each system, as its kind declares it."""

from collections.abc import Mapping

from daq.engine.engine import Engine
from daq.engine.systems import SystemInfo, kind_of
from daq.engine.systems.info import SYSTEMS
from daq.web.shapes import Shape


class LabelledTag(Shape):
    label: str
    tag: str


class Stage(LabelledTag):
    """A step of the energy's path from the sun to the grid or the process."""

    system: str
    notes: list[LabelledTag]


class Card(Shape):
    """A list of readings on the overview."""

    title: str
    labels: dict[str, str]
    """The card's labels, by role."""
    readings: list[LabelledTag]
    """Those of the roles that the system has, and any others."""
    tiled: bool
    """The readings are of one kind, to be shown side by side."""


def _readings(system: SystemInfo, labels: Mapping[str, str]) -> list[LabelledTag]:
    return [LabelledTag(label=label, tag=system.tags[role]) for role, label in labels.items() if role in system.tags]


def cards_of(engine: Engine, system: SystemInfo) -> list[Card]:
    cards = []
    for card in kind_of(engine.plant, system.name).overview:
        more = card.more(engine.facts, system) if card.more else {}
        others = [LabelledTag(label=label, tag=tag) for tag, label in more.items() if tag in engine.infos]
        readings = _readings(system, card.labels) + others
        cards.append(Card(title=card.title, labels=dict(card.labels), readings=readings, tiled=card.tiled))
    return cards


def path_of(engine: Engine) -> list[Stage]:
    systems = engine.facts[SYSTEMS].values()
    found = [(stage, system) for system in systems for stage in kind_of(engine.plant, system.name).path]
    return [
        Stage(label=stage.title, tag=system.tags[stage.role], system=system.name, notes=_readings(system, stage.notes))
        for stage, system in sorted(found, key=lambda pair: pair[0].place)
        if stage.role in system.tags
    ]
