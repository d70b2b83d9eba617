"""What the reports on a tower's receiver share."""

from collections.abc import Sequence

from daq.engine.engine import Engine
from daq.equipment.tower.live.receiver import RECEIVER_INFOS, Receiver, is_tower
from daq.reports.frame import Note, Request


def has_tower(engine: Engine) -> bool:
    return bool(engine.facts[RECEIVER_INFOS])


def chosen_receiver(request: Request) -> Receiver:
    return request.engine.facts[RECEIVER_INFOS][request.system(is_tower, "a tower system").name]


def unstated_note(unstated: Sequence[str]) -> list[Note]:
    text = f"The plant file states no uncertainty for {', '.join(unstated)}, so the uncertainties here are too small."
    return [Note(text, warning=True)] if unstated else []
