"""Puts sensor faults into measured years, and counts what the cross-checks name.

    python -m benchmarks.crosschecks faults HISTORY FIT_FROM FIT_TO
    python -m benchmarks.crosschecks unaltered HISTORY FIT_FROM FIT_TO
    python -m benchmarks.crosschecks loops FHW_HISTORY

HISTORY is config/fhw-arcon-south.yaml or config/condat.yaml replayed on the whole year of the package
sunpeek-exampledata, or config/aste-1b.yaml. The model is fitted between the two dates, and the faults come later.
docs/reference/validation.md has the figures.
"""

import json
import re
import sys
from collections import Counter
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from daq.analysis.period import Period
from daq.core.times import DAY, MINUTE, iso, parse_time
from daq.engine.engine import Engine
from daq.history.reader import History
from daq.methods.expectation.analysis import Samples, cross_check, fit_system, load_samples, with_ceiling
from daq.methods.expectation.live.crosschecks import WATCHED
from daq.runtime.plants import parse_plant

EVERY, BEFORE, LASTING = 15, 60, 30
"""Days between the faults' starts, those that the checks see first, and those that a fault lasts."""
_WATCHED = re.compile(r"^health\.(stepped|soiled|tracking|departs)|under_expectation$")
FAULTS = (
    ("flowmeter 20 % high", "stepped", 1.2, 1.0),
    ("flowmeter 20 % low", "stepped", 0.8, 1.0),
    ("flowmeter 10 % high", "stepped", 1.1, 1.0),
    ("flowmeter 10 % low", "stepped", 0.9, 1.0),
    ("radiometer off the sun", "tracking", 1.0, 0.02),
    ("radiometer 15 % low", "soiled", 1.0, 0.85),
    ("radiometer 8 % low", "soiled", 1.0, 0.92),
    ("collectors lose 10 %", None, 1.0, 1 / 0.9),
)


def plant(history: History, *keys: str) -> Engine:
    text = re.sub(
        r"(?m)^    ambient: \w+\n",
        lambda line: line[0] + "".join(f"    {key}\n" for key in keys),
        history.revision().text,
    )
    return Engine(parse_plant(text.encode(), Path("plant.yaml"), history.files()))


def fitted(history: History, first: str, end: str):
    engine, period = plant(history), Period(parse_time(f"{first}T00:00Z"), parse_time(f"{end}T00:00Z"), history.zone())
    (name,) = engine.plant.settings.systems
    return name, fit_system(history, engine, name, period), period


def altered(samples: Samples, start: int, flow: float, light: float) -> Samples:
    samples = samples.rows((samples.days >= start - BEFORE) & (samples.days < start + LASTING))
    flows, lights = (np.where(samples.days >= start, factor, 1.0) for factor in (flow, light))
    readings = samples.readings
    scaled = {"flow": flows, "measured": flows, "beam": lights, "diffuse": lights}
    return replace(samples, readings=readings._replace(**{key: getattr(readings, key) * scaled[key] for key in scaled}))


def faults(folder: str, first: str, end: str) -> None:
    history = History(folder)
    (name, fit, period), engine = fitted(history, first, end), plant(history)
    whole, model, watched = Period(*history.extent(), history.zone()), fit.model, engine.facts[WATCHED]
    rows = {each.part: load_samples(history, engine, each.part, whole, 5 * MINUTE) for each in watched}
    rows = {part: with_ceiling(own, model.ceiling, rows[name]) for part, own in rows.items()}
    meters, field = [each for each in watched if each.flowmeter], rows[name]
    working = np.unique(field.days[(field.light > 400) & (field.measured > 150)])
    after_fit = range(field.days[field.times > period.end][0], field.days[-1] - LASTING + 2, EVERY)
    starts = [day for day in after_fit if ((working >= day) & (working < day + LASTING)).sum() >= 10]
    for label, check, flow, light in FAULTS:
        took, errors, wrong = [], [], Counter()
        for number, start in enumerate(starts):
            meter = meters[number % len(meters)]
            flows = {name: 1 + (flow - 1) * rows[meter.part].aperture / field.aperture, meter.part: flow}
            modelled = {
                part: (
                    model.of_part(part.partition(".")[2]).collector(),
                    altered(own, start, flows.get(part, 1), light),
                )
                for part, own in rows.items()
            }
            found = [each for each in cross_check(engine, modelled, 1.0) if each.named >= start]
            right = [each for each in found if each.check == check and (check != "stepped" or each.part == meter.part)]
            wrong.update({each.check for each in found if each not in right})
            if right:
                took.append(right[0].named - start + 1)
                errors.append(abs(right[0].fault.size - (flow * light - 1)))
        delay = (
            f", after {np.median(took):g} days (at most {max(took)}), size off by {np.median(errors):.1%}"
            if took
            else ""
        )
        print(f"{label}: {len(took)} of {len(starts)}{delay}; named besides: {dict(wrong)}", flush=True)


def raised(history: History, engine: Engine, start: int, end: int, change=lambda block: block) -> list[str]:
    """The alarms of the health checks and of the model."""
    return [
        f"{iso(each.time, history.zone())[:16]} {each.subject}"
        for block in history.blocks(engine.raw_tags, start, end, raw=True)
        for each in engine.step(change(block))[1]
        if each.kind == "alarm" and each.details["state"] == "unacknowledged" and _WATCHED.search(each.subject)
    ]


def unaltered(folder: str, first: str, end: str) -> None:
    """The live checks, in the engine, over the whole history."""
    history = History(folder)
    engine = plant(history, "expected: " + json.dumps(fitted(history, first, end)[1].keys()))
    print("\n".join(raised(history, engine, *history.extent())) or "none")


def loops(folder: str) -> None:
    """A row's rise is changed for a fortnight from the first of each month, March to October."""
    history = History(folder)
    print("unaltered:", raised(history, plant(history), *history.extent()))
    for factor in (0.75, 1.25, 1.6):
        named = []
        for month in range(3, 11):
            start, row = parse_time(f"{date(2017, month, 1)}T00:00Z"), month % 4 + 1

            def change(block, row=row, factor=factor):
                values, (inlet, outlet) = block.values.copy(), map(block.tags.index, ("t_in", f"t_row_{row}"))
                values[:, outlet] = values[:, inlet] + factor * (values[:, outlet] - values[:, inlet])
                return replace(block, values=values)

            found = raised(history, plant(history), start, start + 14 * DAY, change)
            named += [month] * any(f"departs.array.row_{row}" in each for each in found)
        print(f"rise times {factor}: named in the months {named}", flush=True)


if __name__ == "__main__":
    {"faults": faults, "unaltered": unaltered, "loops": loops}[sys.argv[1]](*sys.argv[2:])
