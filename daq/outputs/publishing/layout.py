"""Which tags and alarms a publisher offers, and under which paths."""

from collections.abc import Mapping
from dataclasses import dataclass

from daq.config.outputs import PublisherSettings
from daq.core.tags import TagInfo
from daq.engine.alarms.machine import ALARM_REGISTER
from daq.engine.engine import Engine
from daq.engine.stow.description import STOWS
from daq.outputs.selection import Selection

MOST_DEFAULT_TAGS = 200
STATUS, HEARTBEAT, STOW, ALARMS, VALUES = "status", "heartbeat", "stow/", "alarms/", "values/"
_MAIN_RESULTS = ("power", "ani", "efficiency", "steady")


@dataclass(frozen=True, eq=False)
class Layout:
    """Each mapping is by path: an MQTT topic below the prefix, and an OPC UA node id."""

    stow: Mapping[str, TagInfo]
    """The stow tags, with the demands first."""
    values: Mapping[str, TagInfo]
    alarms: Mapping[str, str]
    """The alarms' descriptions."""

    @classmethod
    def of(cls, engine: Engine, settings: PublisherSettings) -> "Layout":
        tags = _main_tags(engine) if settings.tags is None else Selection(settings.tags).of(engine.tags)
        alarms = engine.facts[ALARM_REGISTER].alarms
        return cls(
            {STOW + tag.removeprefix("stow."): engine.infos[tag] for tag in _stow_tags(engine)},
            {VALUES + tag: engine.infos[tag] for tag in tags if not engine.infos[tag].text},
            {ALARMS + name: alarms[name].description for name in Selection(settings.alarms).alarms(engine)},
        )


def _stow_tags(engine: Engine) -> list[str]:
    stows = engine.facts[STOWS].values()
    fields = [stow.field for stow in stows]
    demands = [tags.demand for tags in (*fields, *(row for stow in stows for row in stow.rows.values()))]
    return demands + [tag for tags in fields for tag in (tags.first_cause, tags.cause, tags.causes, tags.state)]


def _main_tags(engine: Engine) -> list[str]:
    """A kind is taken whole or not at all, so that the choice does not depend on the order in the plant file."""
    settings, infos = engine.plant.settings, engine.infos
    kinds = [
        [f"{system}.{result}" for system in settings.systems for result in _MAIN_RESULTS],
        list(settings.signals),
        [tag for tag in engine.raw_tags if tag in infos and infos[tag].origin == "point"],
    ]
    chosen: list[str] = []
    for kind in kinds:
        if len(chosen) + len(kind) <= MOST_DEFAULT_TAGS:
            chosen += [tag for tag in kind if tag in infos]
    return chosen
