"""The engine's state as versioned bytes, keyed by name: one mechanism for restarts, reloads and upgrades."""

import io
import json
import zipfile
from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.core.errors import InputError
from daq.core.renames import Renames
from daq.engine.ops import Batch, Op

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
            if any(op.units):
                batches[-1]["units"] = op.units
    version = VERSION if len(arrays) > sum(len(batch["arrays"]) for batch in batches) else 1
    header = json.dumps({"version": version, "clocks": clocks, "batches": batches})
    file = io.BytesIO()
    np.savez(file, header=np.frombuffer(header.encode(), np.uint8), **arrays)
    return file.getvalue()


class Carried(Op):
    """Saved state that the engine has no node for. It is saved again as it came."""

    def __init__(self, batch: Mapping[str, Any], keys: Sequence[str], saved: dict[str, NDArray[Any]]) -> None:
        super().__init__(Batch(keys, None, (), batch.get("units", ())))
        self.state_name, self.notes, self.memory = batch["name"], batch["notes"], saved  # type: ignore[misc]


def _load(snapshot: bytes, whole: bool = True) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    try:
        with np.load(io.BytesIO(snapshot), allow_pickle=False) as archive:
            header, arrays = json.loads(archive["header"].tobytes()), dict(archive) if whole else {}
    except (ValueError, KeyError, OSError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"the saved state is damaged: {error}") from None
    if header["version"] > VERSION:
        raise InputError(f"the saved state has version {header['version']}, from a newer release")
    return header, arrays


def observed(snapshot: bytes) -> int:
    """The sum of the spans of all the rows that a state has seen."""
    return int(_load(snapshot, whole=False)[0]["clocks"]["observed"])


def restore(
    ops: Sequence[Op], snapshot: bytes, renames: Renames, only: Container[tuple[str, str]] | None = None
) -> tuple[dict[str, Any], list[Carried]]:
    """Gives each node the state saved under its key, or under that key before a rename; a new node keeps its first.

    `only` holds the state names and keys of the nodes to restore. Returns the clocks, and what no node has taken.
    """
    header, arrays = _load(snapshot)
    by_name, left = defaultdict(list), []
    for op in ops:
        by_name[op.state_name].append(op)
    for number, batch in enumerate(header["batches"]):
        saved = {name: _whole(f"{number}.{name}", arrays) for name in batch["arrays"]}
        unify = renames.unified if renames and not batch["name"].startswith("alarm") else None
        keys = list(map(unify, batch["keys"])) if unify else batch["keys"]
        untaken = list(batch["keys"])
        for op in by_name[batch["name"]]:
            nodes = {unify(key): node for key, node in op.nodes.items()} if unify else op.nodes
            pairs = [(theirs, nodes[key]) for theirs, key in enumerate(keys) if key in nodes]
            if op.units and (units := batch.get("units")):
                pairs = [(theirs, ours) for theirs, ours in pairs if len({units[theirs], op.units[ours]} - {""}) < 2]
            if only is not None:
                pairs = [(theirs, ours) for theirs, ours in pairs if (op.state_name, op.keys[ours]) in only]
            for theirs, ours in pairs:
                if untaken[theirs] in batch["notes"]:
                    op.notes[op.keys[ours]] = batch["notes"][untaken[theirs]]
                else:
                    op.notes.pop(op.keys[ours], None)
                untaken[theirs] = ""
            if pairs:
                op.restore(saved, *np.array(pairs, np.int64).T)
        if any(untaken):
            left.append(Carried(batch, untaken, saved))
    return header["clocks"], left
