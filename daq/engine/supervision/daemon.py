"""The daemon's own troubles, from the `daq.*` points."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from daq.config.supervision import Check
from daq.core.alarms import Priority
from daq.core.quality import GOOD, Reason, bad, combine, is_usable
from daq.core.times import MINUTE, SECOND, format_duration
from daq.engine import rolling
from daq.engine.alarms import add_alarm
from daq.engine.arithmetic import compute, judge
from daq.engine.graph import Ref
from daq.engine.ops import Batch, Inputs, Op, Rows, Series
from daq.engine.running import latest, previous
from daq.engine.supervision.scope import WHERE, Scope, delay

_OVERRUN_WINDOW = 5 * MINUTE
_DISK_RECOVERED = 1.1


class _RiseRate(Op):
    """How fast a counter rises, per second. Its return to zero at a restart is no rise."""

    state_name = "counter-rise"

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        self.memory = {name: np.full(len(batch), np.nan) for name in ("known", "before")}

    def run(self, rows: Rows, inputs: Inputs) -> Sequence[Series]:
        (counter,) = inputs
        count = latest(counter.values, is_usable(counter.quality), self.memory["known"])
        rise = np.fmax(count - previous(count, self.memory["before"]), 0)
        return [Series(rise / rows.seconds, np.zeros(rise.shape, np.uint8))]


def _in_trouble(inputs: Inputs) -> Series:
    """A publisher may report no backlog, so either reading is enough to judge by."""
    online, backlog, limit = inputs
    reported = is_usable(online.quality) | is_usable(backlog.quality)
    trouble = online.false | (backlog.values > limit.values)
    return Series(trouble.astype(np.float64), np.where(reported, np.uint8(GOOD), bad(Reason.NOT_APPLICABLE)))


def _clock_is_off(inputs: Inputs) -> Series:
    """Rows of the first release have only the step."""
    step, doubt, limit = inputs
    return Series((np.fmax(np.abs(step.values), doubt.values) > limit.values).astype(np.float64), combine(step.quality))


def declare(scope: Scope) -> None:
    graph, settings = scope.graph, scope.settings

    def add(check: Check, name: str, when: Ref, priority: Priority, text: str, action: str, **more: Any) -> None:
        if check.enabled:
            about: dict[str, Any] = {"description": text, "action": action, "priority": check.priority or priority}
            add_alarm(graph, f"daq.{name}", when, WHERE, kind="daemon", **about, **more)

    for output in scope.outputs:
        if output not in scope.ignored:
            online, backlog = (scope.diagnostic(f"daq.{output}.{key}") for key in ("online", "backlog"))
            add(
                settings.outputs,
                f"output.{output}",
                judge(graph, _in_trouble, online, backlog, settings.outputs.backlog / SECOND),
                "medium",
                f"{output} refuses data or is more than {format_duration(settings.outputs.backlog)} behind",
                "Check that service; the daemon's log has the cause. The history keeps the data meanwhile.",
                value=backlog.with_unit("s"),
                on_delay=delay(settings.outputs.on_delay, MINUTE),
                off_delay=10 * SECOND,
            )
    free = scope.diagnostic("daq.disk_free")
    add(
        settings.disk,
        "disk",
        compute(graph, np.less, free, settings.disk.below),
        "high",
        f"Less than {settings.disk.below:g} GB is free on the history's disk",
        "Free some space, or shorten the history's retention.",
        clear=compute(graph, np.greater, free, settings.disk.below * _DISK_RECOVERED),
        value=free.with_unit("GB"),
    )
    add(
        settings.history,
        "history",
        scope.diagnostic("daq.history_fault"),
        "high",
        "The history cannot be written, or is damaged",
        "Check the disk; the daemon's log has the cause.",
    )
    (rate,) = graph.apply(_RiseRate, [scope.diagnostic("daq.overruns")], key="daq.overruns")
    missed = compute(graph, np.rint, rolling.totals(graph, [rate], _OVERRUN_WINDOW, "daq.overruns").sums[0])
    add(
        settings.overruns,
        "overruns",
        compute(graph, np.greater, missed, settings.overruns.above),
        "low",
        f"More than {settings.overruns.above} scans were missed in {format_duration(_OVERRUN_WINDOW)}",
        "Look at daq.scan_time and at the machine's load.",
        clear=compute(graph, np.less_equal, missed, settings.overruns.above // 2),
        value=missed,
    )
    step = scope.diagnostic("daq.clock_step")
    add(
        settings.clock,
        "clock",
        judge(graph, _clock_is_off, step, scope.diagnostic("daq.clock_doubt"), settings.clock.beyond / SECOND),
        "low",
        "The system clock has stepped, or is in doubt",
        "Check the time synchronisation. Times and the sun's position depend on it.",
        value=step.with_unit("s"),
    )
    add(
        settings.reload,
        "reload",
        scope.diagnostic("daq.reload_refused"),
        "medium",
        "The changed plant file was refused, and the earlier one still runs",
        "Run daq check on the file, correct it and reload.",
    )
