"""The engine's state as versioned bytes, keyed by name: one mechanism for restarts, reloads and upgrades."""

import io
import json
import zipfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from daq.core.errors import InputError
from daq.engine.ops import Op

VERSION = 1


def save(ops: Sequence[Op], clocks: Mapping[str, int | None]) -> bytes:
    batches: list[dict[str, Any]] = []
    arrays: dict[str, Any] = {}
    for op in ops:
        if op.state_name:
            saved = op.save()
            arrays |= {f"{len(batches)}.{name}": array for name, array in saved.items()}
            batches.append({"name": op.state_name, "keys": op.keys, "notes": op.notes, "arrays": list(saved)})
    header = json.dumps({"version": VERSION, "clocks": clocks, "batches": batches})
    file = io.BytesIO()
    np.savez(file, header=np.frombuffer(header.encode(), np.uint8), **arrays)
    return file.getvalue()


def restore(ops: Sequence[Op], snapshot: bytes) -> dict[str, Any]:
    """Gives each node the state saved under its key; a new node keeps its first state. Returns the clocks."""
    try:
        with np.load(io.BytesIO(snapshot), allow_pickle=False) as archive:
            arrays = dict(archive)
        header = json.loads(arrays["header"].tobytes())
    except (ValueError, KeyError, OSError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"the saved state is damaged: {error}") from None
    if header["version"] > VERSION:
        raise InputError(f"the saved state has version {header['version']}, from a newer release")
    by_name = defaultdict(list)
    for op in ops:
        by_name[op.state_name].append(op)
    for number, batch in enumerate(header["batches"]):
        saved = {name: arrays[f"{number}.{name}"] for name in batch["arrays"]}
        for op in by_name[batch["name"]]:
            pairs = [(theirs, op.nodes[key]) for theirs, key in enumerate(batch["keys"]) if key in op.nodes]
            if pairs:
                op.notes |= {key: note for key, note in batch["notes"].items() if key in op.nodes}
                theirs, ours = np.array(pairs, np.int64).T
                op.restore(saved, theirs, ours)
    clocks: dict[str, Any] = header["clocks"]
    return clocks
