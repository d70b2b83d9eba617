"""What a case finds."""

from typing import NamedTuple

from benchmarks.rig.daemon import Daemon
from benchmarks.rig.sink import Sink


class Figure(NamedTuple):
    name: str
    shown: str
    met: bool | None = None
    """None where nothing is demanded."""

    def __str__(self) -> str:
        return f"  { {True: 'met', False: 'MISSED', None: ''}[self.met]:7}{self.name}: {self.shown}"


def at_most(name: str, value: float, target: float, unit: str = "") -> Figure:
    share = f", {value / target:.2f} of it" if target else ""
    return Figure(name, f"{value:.5g}{unit} (target at most {target:.5g}{unit}{share})", value <= target)


def at_least(name: str, value: float, target: float, unit: str = "") -> Figure:
    return Figure(name, f"{value:.5g}{unit} (target at least {target:g}{unit})", value >= target)


def delivery(daemon: Daemon, sink: Sink, points: int, least_good: float = 0.99) -> Figure:
    """After the daemon has stopped. Without this, a daemon that drops or invents readings would look fast."""
    expected, audit = len(daemon.rows([])) * points, sink.audit
    complete = sink.points == expected and sink.good >= least_good * expected
    right = not audit.wrong and audit.fresh > 0.99 * audit.total
    shown = f"{sink.points:,} of {expected:,}, {sink.good / expected:.2%} good; {audit}"
    return Figure("Readings in the sink", shown, complete and right)


def late_polls(late: int, polls: int) -> Figure:
    return Figure("Late polls", f"{late} of {polls:,} (target under 1 in 1,000)", late * 1000 < polls)
