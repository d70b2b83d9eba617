"""What people did before and during the test."""

from daq.core import units
from daq.core.actions import TEST_PAUSE
from daq.core.events import Action
from daq.core.times import HOUR, MINUTE, iso
from daq.methods.acceptance.analysis.evaluation import Evaluation
from daq.methods.acceptance.analysis.setup import Setup
from daq.methods.acceptance.analysis.zero import ZERO_CHECK
from daq.methods.acceptance.live import effective_time
from daq.physics.uncertainty import COVERAGE_FACTOR
from daq.reports.frame import TIME, Column, Item, Paragraph, Table


def items(setup: Setup) -> list[Item]:
    return [_zero_checks(setup), *_marks(setup), _interventions(setup)]


def late_stops(setup: Setup) -> list[str]:
    """Whoever marks a stop afterwards has seen what it leaves out."""
    marks = setup.test.marks if setup.test else []
    late = sum(mark.kind == TEST_PAUSE and bool(_entered(setup, mark)) for mark in marks)
    return [f"Stops that were entered after they began: {late}. Check that both parties agreed to them."] * bool(late)


def large_offsets(evaluation: Evaluation) -> list[str]:
    """An offset between the sensors that the stated uncertainties do not allow for."""
    checks, test = evaluation.setup.zero_checks, evaluation.power
    if not checks or not test or not test.power or "rise" not in test.runs[0].conditions:
        return []
    offset = max(checks, key=lambda check: check.details["end"]).details["offset"]
    share = abs(offset) * len(test.runs) / sum(run.conditions["rise"] for run in test.runs)
    # Beyond the standard uncertainty of all sources together, it is no longer one error among several.
    if not share * test.power.value > test.power.u95 / COVERAGE_FACTOR:
        return []
    return [
        f"The last zero check found an offset of {offset:+.2f} K, which is {share * 100:.1f} % of the power. "
        "It is neither corrected nor part of U95. Calibrate the sensors, and check again."
    ]


def _zero_checks(setup: Setup) -> Table:
    columns = [Column("Start", TIME), Column("By"), Column("At", units.TEMPERATURE, 1)]
    columns += [Column(title, units.TEMPERATURE_DIFFERENCE, 3) for title in ("Outlet above inlet", "U95")]
    rows = [
        [check.details["start"], check.by, *(check.details.get(key) for key in ("temperature", "offset", "u95"))]
        for check in setup.zero_checks
    ]
    caption = "An offset is recorded, not applied. Only a calibration in the plant file corrects a reading."
    return Table("zero-checks", "Zero checks", columns, rows, caption=caption, empty="None was recorded.")


def _marks(setup: Setup) -> list[Item]:
    test = setup.test
    if test is None:
        return [Paragraph("No test was marked in this period, so the plan is the plant file's and was not frozen.")]
    stops = [
        (pause.start, ((pause.end or setup.period.end) - pause.start) / HOUR, pause.by, pause.reason)
        for pause in test.pauses
    ]
    marks = [
        (effective_time(mark), mark.kind.partition(".")[2], mark.by, mark.comment, _entered(setup, mark))
        for mark in test.marks
    ]
    changes = [(change.when, change.what, change.before, change.after) for change in setup.changes]
    mark_columns = [Column("Time", TIME), *map(Column, ("Mark", "By", "Comment", "Entered later"))]
    stop_columns = [Column("Start", TIME), Column("Length", "h", 2), Column("By"), Column("Reason")]
    return [
        Table("marks", "Marks and notes", mark_columns, marks),
        Table("stops", "Agreed stops, which are left out", stop_columns, stops),
        Table(
            "changes",
            "Changes since the plan was frozen",
            list(map(Column, ("When", "What", "Before", "After"))),
            changes,
            caption="The results follow the frozen plan and calibrations. Only a model series is taken as it is now.",
        ),
    ]


def _entered(setup: Setup, mark: Action) -> str:
    return iso(mark.time // MINUTE * MINUTE, setup.zone) if mark.time - effective_time(mark) > MINUTE else ""


def _interventions(setup: Setup) -> Table:
    rows = [
        (action.time, action.kind, action.target, str(action.details.get("value", "")), action.by, action.comment)
        for action in setup.log
        if action.kind != ZERO_CHECK
    ]
    columns = [Column("Time", TIME), *map(Column, ("Action", "Tag", "Value", "By", "Comment"))]
    return Table("interventions", "Hand-taken readings, and sensors removed or substituted", columns, rows)
