"""The engine's state as versioned bytes, keyed by name: one mechanism for restarts, reloads and upgrades."""

import io
import json
import zipfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.core.errors import InputError
from daq.engine.ops import Op

VERSION = 2
"""Version 2 adds `NAME.rows`: which stored row is each row of the array NAME. A state without one is version 1."""
_LARGE_BYTES = 1_000_000


def _without_repeats(name: str, array: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """Most channels of long windows are alike, since they count the seconds that were covered or in doubt."""
    if array.nbytes < _LARGE_BYTES or array.ndim != 2:
        return {name: array}
    distinct: dict[bytes, int] = {}
    rows = np.array([distinct.setdefault(row.tobytes(), len(distinct)) for row in array])
    if len(distinct) == len(array):
        return {name: array}
    return {name: array[np.unique(rows, return_index=True)[1]], f"{name}.rows": rows}


def _whole(name: str, arrays: Mapping[str, NDArray[Any]]) -> NDArray[Any]:
    return arrays[name][arrays[f"{name}.rows"]] if f"{name}.rows" in arrays else arrays[name]


def save(ops: Sequence[Op], clocks: Mapping[str, int | None]) -> bytes:
    batches: list[dict[str, Any]] = []
    arrays: dict[str, Any] = {}
    for op in ops:
        if op.state_name:
            saved = op.save()
            for name, array in saved.items():
                arrays |= _without_repeats(f"{len(batches)}.{name}", array)
            batches.append({"name": op.state_name, "keys": op.keys, "notes": op.notes, "arrays": list(saved)})
    version = VERSION if len(arrays) > sum(len(batch["arrays"]) for batch in batches) else 1
    header = json.dumps({"version": version, "clocks": clocks, "batches": batches})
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
        saved = {name: _whole(f"{number}.{name}", arrays) for name in batch["arrays"]}
        for op in by_name[batch["name"]]:
            pairs = [(theirs, op.nodes[key]) for theirs, key in enumerate(batch["keys"]) if key in op.nodes]
            if pairs:
                op.notes |= {key: note for key, note in batch["notes"].items() if key in op.nodes}
                theirs, ours = np.array(pairs, np.int64).T
                op.restore(saved, theirs, ours)
    clocks: dict[str, Any] = header["clocks"]
    return clocks
