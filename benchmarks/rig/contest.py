"""The daemon and its peers at the same work at the same time, so that a busy machine slows them alike.

They share one core, and their servers have another, so that each reply wakes its client as a remote device's would.
"""

import random
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from benchmarks.rig import plants
from benchmarks.rig.daemon import Daemon
from benchmarks.rig.field import Audit
from benchmarks.rig.plants import Tree
from benchmarks.rig.processes import bytes_written, cpu_seconds, peak_mb, pin, started
from benchmarks.rig.results import Figure, at_most, delivery, late_polls
from benchmarks.rig.sink import Sink
from tests.support.environment import ROOT, wait_until

POINTS = 10_000
CLIENT_CORE, SERVER_CORE = 0, -1
_WARM_UP_SECONDS = 15
_LEAST_SHARE = 0.95
"""A peer that delivers less is starved, and its cost a value is not its own."""


@dataclass
class Peer:
    name: str
    command: Sequence[object]
    output: Path
    target: float | None = None
    """The largest share of this peer's CPU that the daemon may use."""
    values_a_field: int = 1

    @classmethod
    def script(cls, name: str, script: str, port: int, folder: Path, **more: float) -> "Peer":
        output = folder / f"{script}.lines"
        return cls(name, [sys.executable, ROOT / "benchmarks" / "peers" / f"{script}.py", port, output], output, **more)

    def written(self) -> int:
        return self.output.stat().st_size if self.output.exists() else 0

    def delivered(self, start: int, end: int) -> tuple[int, Audit]:
        """Between two sizes of its file."""
        fields, audit, chance = 0, Audit(), random.Random(0)
        with self.output.open("rb") as file:
            file.seek(start)
            while file.tell() < end and (lines := file.readlines(min(100_000, end - file.tell()))):
                fields += sum(line.count(b"=") - 1 for line in lines)
                for line in chance.choices(lines[1:-1], k=20 if len(lines) > 2 else 0):
                    series, values, stamp = line.split()
                    index, value = chance.choice(values.split(b","))[1:].split(b"=")
                    audit.check(int(series.split(b"=")[1]), int(index), int(stamp[:-9]), float(value))
        return fields * self.values_a_field, audit


def contest(folder: Path, seconds: float, sources: Tree, peers: Sequence[Peer]) -> Iterator[Figure]:
    with Sink().running() as sink, ExitStack() as stack:
        daemon = Daemon(folder, sources=sources, outputs=plants.database(sink.url))
        pids = [stack.enter_context(daemon.running()).pid]
        pids += [stack.enter_context(started(peer.command)).pid for peer in peers]
        wait_until(lambda: all(peer.written() for peer in peers), "the peers' first values", 120)
        for pid in pids:
            pin(pid, CLIENT_CORE)
        time.sleep(_WARM_UP_SECONDS)
        start, sizes, used = time.time(), [peer.written() for peer in peers], [cpu_seconds(pid) for pid in pids]
        written = bytes_written(daemon.pid)
        time.sleep(seconds)
        used = [cpu_seconds(pid) - before for pid, before in zip(pids, used, strict=True)]
        end, sizes = time.time(), [(size, peer.written()) for size, peer in zip(sizes, peers, strict=True)]
        memory, written = [peak_mb(pid) for pid in pids], bytes_written(daemon.pid) - written

    scans, polls = daemon.missed(start, end)
    # A row whose poll was late repeats old readings, which must not count as work done.
    own = used[0] / ((int(end) - int(start) - scans - polls) * POINTS) * 1e6
    yield Figure("heliodaq", f"{own:.2f} µs a value, {memory[0]:.0f} MB; {scans} scans missed, {polls} polls late")
    yield late_polls(polls, int(end - start))
    for peer, cpu, size, megabytes in zip(peers, used[1:], sizes, memory[1:], strict=True):
        values, audit = peer.delivered(*size)
        cost, share = cpu / values * 1e6, values / POINTS / (end - start)
        shown = f"{cost:.2f} µs a value, {megabytes:.0f} MB; delivered {share:.0%} of the values; {audit}"
        yield Figure(peer.name, shown, audit.total > 0 and not audit.wrong and share >= _LEAST_SHARE)
        name = f"CPU against {peer.name}"
        yield at_most(name, own / cost, peer.target) if peer.target else Figure(name, f"{own / cost:.1f} times")
    yield at_most("Peak memory", memory[0], 300, " MB")
    yield Figure("Written to disk", f"{written / (end - start) / POINTS:.1f} bytes a value")
    yield delivery(daemon, sink, POINTS)
