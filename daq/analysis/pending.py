"""The recalculations that people have asked for, and that are not yet done."""

from daq.analysis.logbook import READINGS, dated_back_to
from daq.analysis.period import Period
from daq.core.actions import HISTORY_BACKFILL, HISTORY_RECALC
from daq.core.events import Action
from daq.core.times import SECOND, iso
from daq.history.reader import History

DONE = "recalculations-done"
"""In the store: the identities of the requests that have been served."""


def period_to_recalculate(action: Action) -> tuple[int | None, int | None] | None:
    if action.kind == HISTORY_RECALC:
        return action.details.get("start"), action.details.get("end")
    if action.kind == HISTORY_BACKFILL and "batch" in action.details:
        return action.details["since"], None
    if (start := dated_back_to(action)) is not None:
        return start, None
    return None


def identity(request: Action) -> list[object]:
    return [request.time, request.target, *(period_to_recalculate(request) or ())]


def waiting_recalculations(history: History) -> list[Action]:
    done, requests = history.stored(DONE, []), history.actions(None, None, (HISTORY_RECALC, *READINGS))
    return [each for each in requests if period_to_recalculate(each) and identity(each) not in done]


def under_way_warning(history: History, period: Period) -> str:
    """Empty unless a recalculation that touches the period is unfinished."""
    for request in waiting_recalculations(history):
        start, end = period_to_recalculate(request) or (None, None)
        if (start or 0) < period.end and (end is None or period.start < end):
            cause = f"for a reading of {request.target}" if request.kind in READINGS else "of this period"
            return (
                f"A recalculation {cause} is still under way, so these figures may change. {request.by} asked for it "
                f"at {iso(request.time // SECOND * SECOND, period.zone)}."
            )
    return ""
