"""Notes the earlier names of points and signals on their tags."""

from dataclasses import replace

from daq.engine.graph import Graph


def declare(graph: Graph) -> None:
    """Call it once all tags are built."""
    points = [(point.tag, point.settings.was, point.where) for point in graph.plant.points if point.settings.was]
    signals = [(name, each.was, ("signals", name)) for name, each in graph.plant.settings.signals.items() if each.was]
    successors: dict[str, str] = {}
    for tag, names, where in (*points, *signals):
        for name in names:
            if name in graph.published:
                graph.mistake((*where, "was"), f"'{name}' is still a tag of this plant, so it is no earlier name")
            elif successors.setdefault(name, tag) != tag:
                graph.mistake((*where, "was"), f"'{name}' is an earlier name of '{successors[name]}' already")
        if tag in graph.infos:
            # A device's point may give just its own earlier name, without the device's.
            device = tag.rpartition(".")[0]
            beside = [f"{device}.{name}" for name in names if device and "." not in name]
            was = (*names, *(name for name in beside if name not in graph.published))
            graph.infos[tag] = replace(graph.infos[tag], was=was)
