"""Tells a replay which of its rows the history holds already."""

import numpy as np

from daq.core.block import Block
from daq.core.quality import Reason, bad
from daq.core.times import iso
from daq.history.parts import Level
from daq.history.records import Overlap
from daq.history.snapshot import Snapshot


def compare(snapshot: Snapshot, raw: Block) -> Overlap:
    last_time = snapshot.head()[1]
    old = raw.rows(0, 0 if last_time is None else int(raw.times.searchsorted(last_time, "right")))
    if last_time is None or not len(old):
        return Overlap(0)
    period = int(old.times[0]) - 1, int(old.times[-1])
    held = np.zeros(len(old), bool)
    for hours in snapshot.parts(Level.HOURS, *period):
        if hours.finest != Level.ROWS:
            held |= (old.times >= hours.first_time) & (old.times <= hours.last_time)
    difference = None
    for run in snapshot.runs(*period):
        _, ours, theirs = np.intersect1d(old.times, run.axis.times, assume_unique=True, return_indices=True)
        stored = snapshot.block(run, raw.tags, raw=True)
        offered, values, quality = old.values[ours], stored.values[theirs], stored.quality[theirs]
        differs = (offered != values) & ~(np.isnan(offered) & np.isnan(values)) & (quality != bad(Reason.DAMAGED))
        held[ours] = ~differs.any(axis=1)
        if differs.any():
            row, column = np.argwhere(differs)[0]
            there, here = (
                "no reading" if np.isnan(x) else f"{x:.15g}" for x in (values[row, column], offered[row, column])
            )
            difference = ours[row], f"it has {there} for {raw.tags[column]}, not {here}"
            break
    if held.all():
        return Overlap(len(old))
    first = int(held.argmin())
    when = iso(int(old.times[first]))
    if difference and difference[0] == first:
        return Overlap(first, f"the history has another row at {when}: {difference[1]}")
    return Overlap(first, f"the history has no row at {when}, and takes none before its last, at {iso(last_time)}")
