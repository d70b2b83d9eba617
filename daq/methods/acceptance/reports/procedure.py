"""What people did before and during the test."""

from daq.analysis.logbook import spell_reading
from daq.core import units
from daq.core.events import Action
from daq.core.times import HOUR, MINUTE, iso
from daq.methods.acceptance.analysis.evaluation import Evaluation
from daq.methods.acceptance.analysis.journal import is_late
from daq.methods.acceptance.analysis.setup import Setup
from daq.methods.acceptance.live import effective_time
from daq.methods.acceptance.reports.bearings import changes_table
from daq.physics.uncertainty import COVERAGE_FACTOR
from daq.reports.frame import TIME, Column, Item, Paragraph, Table


def items(setup: Setup) -> list[Item]:
    return [_zero_checks(setup), *_marks(setup), changes_table(setup.changes), _interventions(setup)]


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
    mark_columns = [Column("Time", TIME), *map(Column, ("Mark", "By", "Comment", "Entered later"))]
    stop_columns = [Column("Start", TIME), Column("Length", "h", 2), Column("By"), Column("Reason")]
    return [
        Table("marks", "Marks and notes", mark_columns, marks),
        Table("stops", "Agreed stops, which are left out", stop_columns, stops),
    ]


def _entered(setup: Setup, mark: Action) -> str:
    return iso(mark.time // MINUTE * MINUTE, setup.zone) if is_late(mark) else ""


def _interventions(setup: Setup) -> Table:
    def cells(action: Action) -> tuple[str | int, ...]:
        value, info = action.details.get("value"), setup.engine.infos.get(action.target)
        shown = "" if value is None else spell_reading(value, info.unit if info else "")
        entered = action.details.get("entered", action.time)
        later = iso(entered // MINUTE * MINUTE, setup.zone) if entered - action.time > MINUTE else ""
        return action.time, action.kind, action.target, shown, action.by, action.comment, later

    columns = [Column("Time", TIME), *map(Column, ("Action", "Tag", "Value", "By", "Comment", "Entered later"))]
    title, rows = "Hand-taken readings, and sensors removed or substituted", list(map(cells, setup.interventions))
    return Table(
        "interventions", title, columns, rows, caption="Those from before the start were still in force at it."
    )
