"""Gathers the setup of a marked test, or of a plain period of a history."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from daq.analysis.pending import waiting_requests
from daq.analysis.period import Period
from daq.core.errors import InputError
from daq.core.times import DAY, iso
from daq.engine.engine import Engine
from daq.engine.systems.info import collectors_in
from daq.history.plants import stored_plant
from daq.history.reader import History
from daq.history.stretches import revisions_during
from daq.methods.acceptance.analysis import freezing, recomputing
from daq.methods.acceptance.analysis.changes import Change, Entries, changes_in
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
    setup = Setup(engine, chosen, history, period, None, Series.of(engine.plant), warnings=warnings)
    latest = max(revisions_during(history, period.start, period.end), default=0)
    earlier = freezing.changes_before(history, engine.plant, period, latest) if latest > 0 else []
    return _with_journal(setup, [change for change in earlier if change.affects_readings])


def setup_of_test(engine: Engine, history: History, test: MarkedTest, system: str | None = None) -> Setup:
    """The setup under the plan that was frozen at its start, with the results as the history holds them."""
    plant = stored_plant(engine.plant.catalogue, history, freezing.frozen_revision(test, history))
    frozen = engine if (plant.text, plant.files) == (engine.plant.text, engine.plant.files) else Engine(plant)
    end = test.end or max(history.last_time() or 0, test.start + 1)
    period = Period(test.start, end, plant.site.timezone)
    agreed = ACCEPTANCE.of(plant.settings).model
    series = None if agreed and not agreed.series else Series.of(engine.plant) or Series.of(plant)
    changes = freezing.changes_since(test, plant, history, engine.plant)
    changes += freezing.changes_before(history, plant, period, freezing.frozen_revision(test, history))
    setup = Setup(frozen, system_under_test(frozen, system or test.system), history, period, test, series)
    return _with_journal(setup, [*changes, *_choice(setup, test)])


def _choice(setup: Setup, test: MarkedTest) -> list[Change]:
    """Leaving out a test that the parties wrote into the plan is a change to it."""
    if "tests" not in setup.plan.model_fields_set or set(setup.plan.tests) <= set(setup.tests):
        return []
    start, (agreed, chosen) = test.marks[0], (" and ".join(tests) for tests in (setup.plan.tests, setup.tests))
    what = f"the tests, agreed as {agreed}"
    return [Change(iso(start.time, setup.zone), what, agreed, f"only {chosen}", kind="choice", by=start.by)]


def _with_journal(setup: Setup, changes: Sequence[Change]) -> Setup:
    history, period = setup.history, setup.period
    entries, instruments = (
        Entries.of(history, setup.engine, setup.test),
        recomputing.upstream_of(setup.engine, setup.tags),
    )
    checks = history.actions(period.start - _ZERO_CHECK_AGE, None, ZERO_CHECK)
    log = [
        *(check for check in checks if period.start - _ZERO_CHECK_AGE <= check.details.get("end", 0) <= period.end),
        *(one for one in recomputing.standing_at(entries.counted, period.start) if one.target in instruments),
        *recomputing.engine_actions(entries.counted, period.start, period.end),
    ]
    others = changes_in(history, setup.engine, period, setup.test, entries, instruments)
    return replace(setup, changes=[*changes, *others], log=log, entries=entries)


def rows_needed(setup: Setup) -> tuple[int, int]:
    """The period with the pre-test of its first run, and with the row that spans its end."""
    history, period = setup.history, setup.period
    after = next(history.blocks((), period.end, max_values=1), None)
    spanning = after is not None and after.times[0] - after.spans[0] < period.end
    return setup.first_needed, int(after.times[0]) if after and spanning else period.end


@contextmanager
def with_frozen_results(setup: Setup, more_tags: Sequence[str] = ()) -> Iterator[Setup]:
    """If a calibration, a reading or the like has changed since, the test's rows are computed again as agreed."""
    history, plant, entries = setup.history, setup.engine.plant, setup.entries.counted
    if not setup.test:
        yield setup
        return
    start, end = rows_needed(setup)
    frozen = freezing.results_are_frozen(plant, history, start, end)
    # The history may not have been recalculated for a backdated reading yet, or may hold one that does not count.
    if frozen and not setup.entries.reach_back(setup.period) and not waiting_requests(history):
        yield setup
        return
    if not any(history.blocks((), start, end, max_values=1)):
        raise InputError(f"the history has no rows from {iso(start, setup.zone)} to {iso(end, setup.zone)}")
    engine = recomputing.engine_at(plant, recomputing.state_at(history, plant, start), entries, start)
    tags = tuple(dict.fromkeys([*setup.tags, *(tag for tag in more_tags if tag in engine.infos)]))
    raw = history.blocks(recomputing.sources_of(engine, tags), start, end, raw=True)
    steps = recomputing.stepped(engine, raw, recomputing.engine_actions(entries, start, end))
    note = "The results come from the raw readings under the frozen plant file, and may differ from the history's."
    with recomputing.ScratchHistory() as scratch:
        warnings = setup.warnings if frozen else [*setup.warnings, note]
        yield replace(setup, history=scratch.fill(engine, tags, steps), warnings=warnings)
