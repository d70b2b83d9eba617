"""What a tower's operator watches."""

from daq.engine.facts import Facts
from daq.engine.systems import SystemInfo
from daq.engine.systems.kinds import Card
from daq.equipment.tower.live.receiver import RECEIVER_INFOS


def _receiver(facts: Facts, system: SystemInfo) -> dict[str, str]:
    tags = facts[RECEIVER_INFOS][system.name].tags
    labels = {"wall": "Front wall", "convective_loss": "Convective loss"}
    return {tags[role]: label for role, label in labels.items() if role in tags}


def _tubes(facts: Facts, system: SystemInfo) -> dict[str, str]:
    tags = facts[RECEIVER_INFOS][system.name].metal
    shared = tags[0].partition("_")[0] + "_" if tags else ""
    return {tag: tag.removeprefix(shared) if all(each.startswith(shared) for each in tags) else tag for tag in tags}


RECEIVER = Card("Receiver", {"reflectivity": "Reflectivity", "field_factor": "Field factor"}, _receiver)
TUBES = Card("Tube temperatures", more=_tubes, tiled=True)
