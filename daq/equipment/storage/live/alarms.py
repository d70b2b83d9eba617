"""A store's freeze and level alarms."""

from daq.core.times import SECOND
from daq.engine.alarms import add_alarm
from daq.engine.arithmetic import compute
from daq.engine.comparisons import above, below
from daq.engine.graph import Graph
from daq.engine.systems.info import SYSTEMS, SystemInfo
from daq.equipment.storage.settings import StorageSettings

_DELAY = 30 * SECOND
_KELVIN_TO_CLEAR, _SHARE_TO_CLEAR = 2.0, 0.02


def declare(graph: Graph) -> None:
    for system in graph.facts[SYSTEMS].values():
        if isinstance(system.settings, StorageSettings):
            _freeze(graph, system, system.settings)
            _levels(graph, system, system.settings)


def _freeze(graph: Graph, system: SystemInfo, settings: StorageSettings) -> None:
    limit = system.fluid.freeze_limit if settings.freeze_below is None else settings.freeze_below
    places = {name: f"{name}.temperature" for name in settings.tanks()} or {"bottom": "bottom", "top": "top"}
    for place, role in places.items():
        if limit is not None:
            about = f"The fluid in '{system.name}' ({place}) is below {limit:g} degC and may freeze"
            action = "Switch on the tank's heaters, or bring in hot fluid."
            _limit(graph, system, f"freeze.{place}", role, limit, limit + _KELVIN_TO_CLEAR, about, action)


def _levels(graph: Graph, system: SystemInfo, settings: StorageSettings) -> None:
    for name, tank in settings.tanks().items():
        role = f"{name}.mass" if tank.level is None else f"{name}.level"
        if tank.low is not None:
            about, action = f"The {name} tank of '{system.name}' is nearly empty", "Draw less before its pumps run dry."
            _limit(graph, system, f"{name}.low", role, tank.low, tank.low * (1 + _SHARE_TO_CLEAR), about, action)
        if tank.high is not None:
            about, action = f"The {name} tank of '{system.name}' is nearly full", "Send less to it, or draw more."
            _limit(graph, system, f"{name}.high", role, tank.high, tank.high * (1 - _SHARE_TO_CLEAR), about, action)


def _limit(
    graph: Graph, system: SystemInfo, name: str, role: str, limit: float, clears: float, about: str, action: str
) -> None:
    where = ("systems", system.name)
    value, (beyond, back) = graph.tag(system.tags[role], where), (above, below) if clears < limit else (below, above)
    add_alarm(
        graph,
        f"{system.name}.{name}",
        compute(graph, beyond, value, limit),
        where,
        description=about,
        action=action,
        priority="high",
        kind="limit",
        clear=compute(graph, back, value, clears),
        value=value,
        on_delay=_DELAY,
        process=True,
    )
