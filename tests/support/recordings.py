"""A plant file and its history, made from rows of readings, for the tests of reports."""

from dataclasses import dataclass
from pathlib import Path

from daq.history import HistoryWriter
from daq.runtime.resume import record_plant
from tests.support.commands import daq
from tests.support.plants import engine_for


@dataclass
class Recorded:
    plant: Path
    data: Path

    def report(self, name, *words):
        return daq("report", name, self.plant, "--data", self.data, *words)


def recorded(folder, text, *blocks, actions=()):
    """Runs blocks of raw rows through the engine into a history. Actions are journalled after them."""
    engine, made = engine_for(text), Recorded(folder / "plant.yaml", folder / "history")
    made.plant.write_text(text)
    with HistoryWriter(made.data) as writer:
        record_plant(writer, engine)
        for block in blocks:
            writer.append(block.select(engine.raw_tags), *engine.step(block))
        writer.append(actions=list(actions))
        writer.finish()
    return made
