"""Reading log files through a plant file, as a user does."""

import json

from daq.core.block import Block
from daq.runtime.plants import load_plant


def logfile_plan(folder, path, points, *, zone="UTC", **keys):
    """`points` gives each tag's column, or all its settings."""
    points = {tag: point if isinstance(point, dict) else {"column": point} for tag, point in points.items()}
    source = {"driver": "logfile", "path": str(path), "points": points, **keys}
    site = {"name": "Test", "latitude": 37, "longitude": -2, "elevation": 500, "timezone": zone}
    plant = folder / "plant.yaml"
    plant.write_text(json.dumps({"version": 1, "site": site, "sources": {"logger": source}}, indent=1))
    return load_plant(plant).sources["logger"]


def read_all(plan):
    """Every row as one block, and the records that were left out."""
    skipped, read = [], []
    block = Block.join(list(plan.read(plan.files(), read.append, skipped.append)))
    assert sum(read) == sum(file.stat().st_size for file in plan.files())
    return block, skipped
