"""Gathers the setup of a marked test, or of a plain period of a history."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from daq.analysis.period import Period
from daq.core.errors import InputError
from daq.core.events import Action
from daq.core.times import DAY, iso
from daq.engine.engine import Engine
from daq.engine.systems.info import collectors_in
from daq.history.plants import stored_plant
from daq.history.reader import History
from daq.methods.acceptance.analysis import freezing, recomputing
from daq.methods.acceptance.analysis.journal import MarkedTest
from daq.methods.acceptance.analysis.models import Series
from daq.methods.acceptance.analysis.setup import Setup, system_under_test
from daq.methods.acceptance.analysis.zero import ZERO_CHECK
from daq.methods.acceptance.settings import ACCEPTANCE

_ZERO_CHECK_AGE = 90 * DAY


def setup_of_period(engine: Engine, history: History, period: Period, system: str | None = None) -> Setup:
    """The setup under the plant file at hand."""
    chosen, warnings = system_under_test(engine, system), []
    if not (system or ACCEPTANCE.of(engine.plant.settings).system) and len(collectors_in(engine.facts)) > 1:
        warnings.append(f"The plant has several systems. This is '{chosen.name}'; choose another with --system.")
    changed = freezing.differences(stored_plant(engine.plant.catalogue, history, None), engine.plant, "")
    if keys := [change.what for change in changed if change.affects_readings]:
        warnings.append(
            f"The history was computed under another plant file (see {keys[0]}), so these results may mix the two. "
            "Apply this one with daq recalc."
        )
    return Setup(engine, chosen, history, period, None, Series.of(engine.plant), (), _log(history, period), warnings)


def setup_of_test(engine: Engine, history: History, test: MarkedTest, system: str | None = None) -> Setup:
    """The setup under the plan that was frozen at its start, with the results as the history holds them."""
    plant = stored_plant(engine.plant.catalogue, history, freezing.frozen_revision(test, history))
    frozen = engine if (plant.text, plant.files) == (engine.plant.text, engine.plant.files) else Engine(plant)
    end = test.end or max(history.last_time() or 0, test.start + 1)
    period = Period(test.start, end, plant.site.timezone)
    agreed = ACCEPTANCE.of(plant.settings).model
    series = None if agreed and not agreed.series else Series.of(engine.plant) or Series.of(plant)
    changes = freezing.changes_since(test, plant, history, engine.plant)
    chosen = system_under_test(frozen, system or test.system)
    return Setup(frozen, chosen, history, period, test, series, changes, _log(history, period))


def _log(history: History, period: Period) -> list[Action]:
    checks = history.actions(period.start - _ZERO_CHECK_AGE, None, ZERO_CHECK)
    recent = [check for check in checks if period.start - _ZERO_CHECK_AGE <= check.details.get("end", 0) <= period.end]
    return [*recent, *recomputing.engine_actions(history, period.start, period.end)]


def rows_needed(setup: Setup) -> tuple[int, int]:
    """The period with the pre-test of its first run, and with the row that spans its end."""
    history, period = setup.history, setup.period
    after = next(history.blocks((), period.end, max_values=1), None)
    spanning = after is not None and after.times[0] - after.spans[0] < period.end
    return setup.first_needed, int(after.times[0]) if after and spanning else period.end


@contextmanager
def with_frozen_results(setup: Setup, more_tags: Sequence[str] = ()) -> Iterator[Setup]:
    """If a calibration or the like has changed since the test started, its rows are computed again as agreed."""
    history, plant = setup.history, setup.engine.plant
    if not setup.test or freezing.results_are_frozen(setup.test, plant, history):
        yield setup
        return
    start, end = rows_needed(setup)
    if not any(history.blocks((), start, end, max_values=1)):
        raise InputError(f"the history has no rows from {iso(start, setup.zone)} to {iso(end, setup.zone)}")
    engine = Engine(plant)
    tags = tuple(dict.fromkeys([*setup.tags, *(tag for tag in more_tags if tag in engine.infos)]))
    engine.restore(recomputing.state_at(history, plant, start))
    raw = history.blocks(recomputing.sources_of(engine, tags), start, end, raw=True)
    steps = recomputing.stepped(engine, raw, recomputing.engine_actions(history, start, end))
    note = (
        "The results are computed from the raw readings under the frozen plant file, so they differ from the history's."
    )
    with recomputing.ScratchHistory() as scratch:
        yield replace(setup, history=scratch.fill(engine, tags, steps), warnings=[*setup.warnings, note])
