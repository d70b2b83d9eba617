"""What each change and each finding is worth: the test is evaluated again without it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from daq.analysis.logbook import READINGS, readings_as_taken
from daq.config.plant import Plant
from daq.core.actions import SENSOR_RESTORE
from daq.core.errors import InputError
from daq.core.events import Action
from daq.core.renames import Renames
from daq.engine.engine import Engine
from daq.history.plants import stored_plant
from daq.methods.acceptance.analysis import freezing, recomputing
from daq.methods.acceptance.analysis.bearings import Finding, Review, Variant
from daq.methods.acceptance.analysis.changes import backfills
from daq.methods.acceptance.analysis.choosing import rows_needed
from daq.methods.acceptance.analysis.evaluation import Evaluation
from daq.methods.acceptance.analysis.findings import findings_of, own_sources
from daq.methods.acceptance.analysis.setup import Setup
from daq.methods.acceptance.analysis.variants import Evidence, OtherPlant, alternative_of

MOST_SUSPECTS = 6
"""Each costs one more pass through the test's rows."""
_PLANT_CASES = {"earlier plant": "Under the plant file of the time", "plant": "Under the history's latest plant file"}


def reviewed(evaluation: Evaluation, source: Setup, plants: Mapping[str, OtherPlant] | None = None) -> Evaluation:
    """`source` is the setup that reads the real history, where the evaluation's may read a scratch copy."""
    runs = [(run.start, run.end) for run in evaluation.power.runs] if evaluation.power else []
    review = Review(findings_of(source, runs))
    if all(ratio is None for ratio in evaluation.ratios.values()):
        return replace(evaluation, review=review)
    history, (start, end) = source.history, rows_needed(source)
    plants = other_plants(source) if plants is None else plants
    if variants := [*_for_changes(source, plants, start, end), *_for_findings(source, review.findings, start, end)]:
        evidence = Evidence(
            start,
            end,
            recomputing.state_at(history, source.engine.plant, start),
            _in_force(source.entries.counted, start, end),
            lambda tags: history.blocks(tags, start, end, raw=True),
            plants,
        )
        for variant in variants:
            with suppress(InputError):
                review.alternatives.append(alternative_of(variant, evaluation, evidence))
                review.variants.append(variant)
    return replace(evaluation, review=review)


def other_plants(setup: Setup) -> dict[str, OtherPlant]:
    """Those that measure otherwise than the test's own, by the kind of change that they stand for."""
    history, own, found = setup.history, setup.engine.plant, {}
    for kind in _PLANT_CASES:
        if not any(change.kind == kind and change.affects_readings for change in setup.changes):
            continue
        # It may not load, or may lack the test's tags. Its changes are listed all the same.
        with suppress(InputError):
            if kind == "plant":
                plant = stored_plant(own.catalogue, history)
            else:
                number = freezing.frozen_revision(setup.test, history) if setup.test else history.revision().number
                earlier = freezing.earlier_plants(history, own, setup.period, number)
                plant = next((one for one in earlier if not freezing.measures_alike(one, own)), own)
            found[kind] = _other_plant(setup, plant)
    return found


def _other_plant(setup: Setup, plant: Plant) -> OtherPlant:
    own, theirs = setup.engine.infos, Engine(plant).infos
    renames = Renames([*setup.history.tags().values(), *own.values(), *theirs.values()])
    names = {tag: other for tag in own if tag not in theirs for other in renames.names(tag) if other in theirs}
    planned = freezing.with_plan_of(setup.engine.plant, setup.system.name, plant, names, theirs)
    return OtherPlant.of(setup, Engine(planned), names)


def _in_force(entries: Sequence[Action], start: int, end: int) -> list[Action]:
    """All that the engine needs of these entries for the rows of a test."""
    return [*recomputing.readings_at(entries, start), *recomputing.engine_actions(entries, start, end)]


def _for_changes(setup: Setup, plants: Mapping[str, OtherPlant], start: int, end: int) -> Iterator[Variant]:
    kinds, counted = {change.kind for change in setup.changes}, setup.entries.counted
    if "later entry" in kinds:
        every = _in_force([*counted, *setup.entries.later], start, end)
        yield Variant("later entry", "With the entries made after the stop", entries=every)
    if "backdated" in kinds:
        entered = _in_force(_as_entered(counted, setup.period.start), start, end)
        yield Variant("backdated", "With each reading only from when it was entered", entries=entered)
    yield from (Variant(kind, _PLANT_CASES[kind], other_plant=True) for kind in plants)
    if "backfill" in kinds:
        details = (action.details for action in backfills(setup.history, setup.period))
        spans = tuple((one.get("start") or 0, one.get("end") or 0) for one in details)
        yield Variant("backfill", "Without the back-filled periods", blank_times=spans)
    if setup.test and setup.test.pauses:
        yield Variant("stops", "With the agreed stops counted", unbroken=True)


def _for_findings(setup: Setup, findings: Sequence[Finding], start: int, end: int) -> Iterator[Variant]:
    if overridden := sorted({finding.instrument for finding in findings if finding.overridden}):
        restored = [Action(start, SENSOR_RESTORE, tag, "review") for tag in overridden]
        entries = [*(action for action in setup.entries.counted if action.target not in overridden), *restored]
        yield Variant("overrides", "With each sensor as it read", entries=_in_force(entries, start, end))
    suspects = dict.fromkeys(tag for finding in findings for tag in finding.suspects)
    for tag in list(suspects)[:MOST_SUSPECTS]:
        if sources := tuple(sorted(own_sources(setup, tag))):
            yield Variant(f"sensor {tag}", f"Without {tag}", blank_times=((start, end),), blank_tags=sources)
    for finding in [finding for finding in findings if finding.stuck][:MOST_SUSPECTS]:
        case = f"Without {finding.instrument} where it stood still"
        yield Variant(finding.cases[0], case, blank_times=finding.stuck, blank_tags=(finding.instrument,))


def _as_entered(entries: Sequence[Action], since: int) -> list[Action]:
    """From `since` on, the reading that people knew to be the latest at each moment."""
    found = [action for action in entries if action.kind not in READINGS or action.time <= since]
    for count, action in enumerate(entries, 1):
        if action.kind in READINGS and action.time > since:
            known = readings_as_taken(one for one in entries[:count] if one.target == action.target)
            found += [replace(reading, time=action.time) for reading in known[-1:]]
    return found
