"""What bears on the result besides the plant itself, as warnings and as the tables of the first page."""

from collections.abc import Sequence

from daq.core import units
from daq.core.actions import TEST_PAUSE
from daq.methods.acceptance.analysis.bearings import Alternative, Finding
from daq.methods.acceptance.analysis.changes import Change, Kind
from daq.methods.acceptance.analysis.evaluation import Evaluation
from daq.methods.acceptance.analysis.journal import is_late
from daq.reports.frame import Column, Item, Table
from daq.reports.frame.document import Cell
from daq.reports.frame.wording import capital

WORTH_A_WARNING = 0.4
"""In points of the ratio to the model. It is below half a point, since a sensor's worth only estimates its error."""
_NEGLIGIBLE = 0.1
_MOST_NAMED, _MOST_FINDINGS = 3, 10
_HEADINGS: dict[Kind, str] = {
    "copy": "This history is a copy, without the plant file that was frozen or the record of back-fills",
    "plant": "Changes since the plan was frozen",
    "earlier plant": "The plant file was changed after these rows were recorded",
    "choice": "Not the tests that the plan names",
    "later entry": "Entries made after the stop, which do not count",
    "backdated": "Readings that were backdated, corrected or withdrawn, which count",
    "recalculation": "Recalculations that touch this period",
    "backfill": "Back-fills that touch this period",
    "test": "Other tests that overlap this period",
}


def warnings(evaluation: Evaluation) -> list[str]:
    review, texts = evaluation.review, _late_marks(evaluation)
    for kind, heading in _HEADINGS.items():
        changes = [change for change in evaluation.setup.changes if change.kind == kind]
        cases = review.cases(kind)
        # A technician who types in the morning's reading an hour later has moved nothing.
        if changes and not (kind == "backdated" and cases and cases[0].largest_shift < _NEGLIGIBLE):
            texts.append(f"{heading}: {_listed(changes)}.{_worth(cases) or _unvalued(evaluation, changes)}")
    about: dict[tuple[str, ...], list[Finding]] = {}
    for finding in review.findings:
        about.setdefault(finding.cases or (finding.instrument,), []).append(finding)
    serious = []
    for keys, findings in about.items():
        cases = review.cases(*keys)
        if any(one.serious for one in findings) or any(_matters(case) for case in cases):
            serious.append(f"Instruments: {_listed([one.text for one in findings])}.{_worth(cases)}")
    if len(serious) > _MOST_FINDINGS:
        serious[_MOST_FINDINGS:] = [f"Instruments: {len(serious) - _MOST_FINDINGS} more have findings."]
    return [*texts, *serious]


def _unvalued(evaluation: Evaluation, changes: Sequence[Change]) -> str:
    judged = any(ratio is not None for ratio in evaluation.ratios.values())
    return " What that is worth could not be computed." * (judged and any(one.affects_readings for one in changes))


def _matters(case: Alternative) -> bool:
    lost = all(ratio is None for ratio in case.ratios.values())
    return lost or case.largest_shift > WORTH_A_WARNING


def _late_marks(evaluation: Evaluation) -> list[str]:
    """Whoever marks a start or a stop afterwards has seen what it leaves out."""
    setup = evaluation.setup
    late = [change for change in setup.changes if change.kind == "mark"]
    late.sort(key=lambda change: not change.what.startswith(("the start", "the stop")))
    text = f"Marks were entered when their effect could be seen: {_listed(late)}."
    if stops := sum(mark.kind == TEST_PAUSE and is_late(mark) for mark in (setup.test.marks if setup.test else ())):
        about = f"Stops that were entered after they began: {stops}. Check that both parties agreed to them."
        return [f"{about}{_worth(evaluation.review.cases('stops'))} {text}"]
    return [text] if late else []


def _listed(things: Sequence[Change | str]) -> str:
    first = sorted(things, key=lambda one: not (isinstance(one, Change) and one.affects_readings))[:_MOST_NAMED]
    more = [f"and {len(things) - _MOST_NAMED:,} more"] if len(things) > _MOST_NAMED else []
    return "; ".join([*map(str, first), *more])


def _worth(cases: Sequence[Alternative]) -> str:
    return "".join(f" {case.case}: {_result(case)}." for case in cases)


def _result(case: Alternative) -> str:
    figures = (
        f"{name} {ratio * 100:.1f} % of the model" + ("" if shift is None else f" ({shift:+z.1f} points)")
        for (name, ratio), shift in zip(case.ratios.items(), case.points.values(), strict=True)
        if ratio is not None
    )
    return ", ".join([case.outcome, *figures])


def first_page(evaluation: Evaluation) -> list[Item]:
    """Nothing, for a test on which nothing bears."""
    review, items = evaluation.review, list[Item]()
    if review.alternatives:
        own = evaluation.as_alternative("", "As reported", evaluation)
        columns = [Column("Case"), Column("Verdict")]
        for name in own.ratios:
            columns += [Column(f"{capital(name)}, of the model", units.FRACTION, 1), Column("Shift", "points", 1)]
        rows = [[case.case, case.outcome, *_cells(case, case is own)] for case in (own, *review.alternatives)]
        caption = "Only the first line is the test's result."
        items.append(Table("alternatives", "What the result would be otherwise", columns, rows, caption=caption))
    if review.findings:
        columns = [Column("Instrument"), Column("Finding"), Column("Worth")]
        found = [(one.instrument, one.text, _worth(review.cases(*one.cases)).strip()) for one in review.findings]
        items.append(Table("findings", "Findings and alarms on the test's instruments", columns, found, most_shown=30))
    return items


def _cells(case: Alternative, own: bool) -> list[Cell]:
    return [cell for name, ratio in case.ratios.items() for cell in (ratio, "" if own else case.points[name])]


def changes_table(changes: Sequence[Change]) -> Table:
    rows = [
        (
            one.when,
            one.by,
            one.what + (", after the stop" if one.kind == "later entry" else ""),
            one.before,
            one.after,
            one.concerns,
        )
        for one in changes
    ]
    columns = list(map(Column, ("When", "By", "What", "Before", "After", "Concerns")))
    caption = (
        "A marked test follows its frozen plan and calibrations, and the entries made up to its stop. Only a model "
        "series and the raw readings are taken as they are now."
    )
    return Table("changes", "Changes that bear on the test", columns, rows, caption=caption)
