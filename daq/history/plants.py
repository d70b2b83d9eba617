"""The plant files that a history has recorded."""

from pathlib import Path

from daq.config.loader import parse_plant
from daq.config.plant import Plant
from daq.core.catalogue import Catalogue
from daq.history.reader import History


def stored_plant(
    catalogue: Catalogue, history: History, revision: int | None = None, path: Path = Path("plant.yaml")
) -> Plant:
    """A recorded plant, by default the latest. `path` only names it in messages."""
    return parse_plant(catalogue, history.revision(revision).text.encode(), path, history.files(revision))
