"""The recalculations and back-fills that people have asked for: which still wait, and what a report says of them."""

from daq.analysis.logbook import READINGS, dated_back_to
from daq.analysis.period import Period
from daq.core.actions import HISTORY_BACKFILL, HISTORY_RECALC
from daq.core.events import Action
from daq.core.times import SECOND, iso, parse_time
from daq.history.reader import History

DONE = "recalculations-done"
"""In the store: the identities of the requests that have been served."""
INCOMING = "incoming"
"""The subfolder of a history in which the rows of a back-fill wait."""
_WORK = {HISTORY_RECALC: "A recalculation of this period", HISTORY_BACKFILL: "A back-fill"}
_MOST_NOTES = 5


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


def waiting_requests(history: History) -> list[Action]:
    """Back-fills come first, and wait for as long as their rows do."""
    back_fills = [
        each
        for each in history.actions(kind=HISTORY_BACKFILL)
        if "batch" in each.details and (history.folder / INCOMING / each.details["batch"]).is_dir()
    ]
    done, requests = history.stored(DONE, []), history.actions(None, None, (HISTORY_RECALC, *READINGS))
    return back_fills + [each for each in requests if period_to_recalculate(each) and identity(each) not in done]


def under_way_warning(history: History, period: Period) -> str:
    """Empty unless a recalculation or back-fill that touches the period is unfinished."""
    for request in waiting_requests(history):
        start, end = period_to_recalculate(request) or (None, None)
        if (start or 0) < period.end and (end is None or period.start < end):
            work = _WORK.get(request.kind, f"A recalculation for a reading of {request.target}")
            return (
                f"{work} is still under way, so these figures may change. {request.by} asked for it at "
                f"{iso(request.time // SECOND * SECOND, period.zone)}. If it was cut short, the next daq run, "
                "daq replay or daq recalc finishes it."
            )
    return ""


def recalculation_notes(history: History, period: Period) -> list[str]:
    """Who has applied another plant file to rows of the period, and why."""
    notes = []
    for event in history.events(kind="history", subject="recalculated"):
        details = event.details
        start, end = parse_time(details["start"]), parse_time(details["end"])
        if details.get("cause", HISTORY_RECALC) == HISTORY_RECALC and start < period.end and period.start < end:
            first, last, done = (iso(-(-time // SECOND) * SECOND, period.zone) for time in (start, end, event.time))
            why = f": {details['comment']}" if details.get("comment") else "."
            notes.append(f"{details['by']} recalculated the results from {first} to {last}, at {done}{why}")
    if len(notes) > _MOST_NOTES:
        return [f"Of {len(notes)} recalculations, these are the last; daq events lists all.", *notes[-_MOST_NOTES:]]
    return notes
