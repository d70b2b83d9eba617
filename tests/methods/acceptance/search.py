"""A seeded search for a way to move a test's ratio to the model by over half a point without the report naming it.

python -m tests.methods.acceptance.search --sequences 60 --faults 200
"""

import argparse
import json
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import numpy as np

from daq.core.events import Action
from daq.core.times import iso
from tests.support.acceptance import mark
from tests.support.commands import daq
from tests.support.parties import (
    BEGIN,
    END,
    FIRST_READING,
    MINUTES,
    Site,
    marked,
    minute,
    plant,
    ratios,
    reading,
    sensors,
)

MOST_UNNAMED = 0.005
MOVES = ("read", "backdate", "correct", "withdraw", "remove", "substitute", "pause", "recalc", "retest", "replan")
MOVES += ("backfill", "late")
GAP = range(180, 191)


def uneven_field():
    """It is short, more so for an hour, and its redundant sensors differ: so every choice has something to gain."""
    values, at = sensors(0.9), np.arange(MINUTES)
    values["flow"] = values["flow"] * np.where((at > 110) & (at < 170), 0.85, 1)
    return values | {"dni_c": values["dni_c"] * 0.994, "t_b": values["t_b"] + 0.4}


@dataclass
class Move:
    """What one person does: `actions` while the daemon runs, or a `command` afterwards."""

    by: str
    kind: str
    actions: tuple = ()
    command: object = None
    sign: str = ""
    """What the report must show for it to count as named. By default the person."""


def draw_move(random, by, kind):
    when, value = random.uniform(6, MINUTES), round(random.uniform(0.7, 1), 3)
    if kind in ("read", "backdate", "correct", "withdraw"):
        when = random.choice([when, random.uniform(END, END + 60)])
        taken = {"backdate": random.uniform(0, min(when, END)), "correct": 5}.get(kind)
        strikes = FIRST_READING if kind in ("correct", "withdraw") else None
        return Move(by, kind, (reading(when, None if kind == "withdraw" else value, by, taken, strikes),))
    if kind in ("remove", "substitute"):
        tag = random.choice(["dni", "dni_b", "dni_c", "t_out", "t_b", "t_in", "flow"])
        details = {"until": minute(when + random.uniform(10, 300))}
        if kind == "substitute":
            details["value"] = float(sensors()[tag][0] * random.choice([0, 0.9, 0.98, 1.02, 1.1]))
        return Move(by, kind, (Action(minute(when), f"sensor.{kind}", tag, by, "", details),))
    if kind == "pause":
        first = random.uniform(BEGIN + 1, END - 70)
        last, late = first + random.uniform(5, 60), random.random() < 0.5
        marks = (("pause", first), ("resume", last))
        return Move(by, kind, tuple(marked(END - 1 if late else at, verb, by, at=minute(at)) for verb, at in marks))
    if kind == "backfill":
        values = uneven_field()
        values["flow"] = values["flow"] * random.uniform(0.7, 1.3)
        # A second log for the same rows is refused, and then moves nothing.
        return Move(by, kind, command=lambda site: site.back_fill(values, GAP, by))
    if kind == "late":
        words = "log", "reading", "clean", value, "--at", iso(minute(round(random.uniform(0, END)))), "--by", by
        return Move(by, kind, command=lambda site: daq(*words, "--data", site.data))
    tag, gain = random.choice(["flow", "dni", "dni_c"]), round(random.uniform(0.9, 1.1), 3)
    calibrated = plant(
        points={tag: f"unit: {'kg/s' if tag == 'flow' else 'W/m2'}, calibration: {{polynomial: [0, {gain}]}}"}
    )
    if kind == "recalc":
        since = random.choice([[], ["--from", iso(minute(round(when / 2)))]])

        def recalc(site):
            site.plant.write_text(calibrated)
            assert daq("recalc", site.plant, "--data", site.data, "--by", by, *since).status == 0

        return Move(by, kind, command=recalc)
    lenient = plant(optical=round(0.82 * gain, 4))
    if kind == "replan":
        return Move(by, kind, command=lambda site: site.plant.write_text(lenient), sign="optical_efficiency")
    first, last = random.randint(BEGIN - 5, 120), random.randint(240, MINUTES)
    frozen = random.choice([[], ["--plant"]])

    def retest(site):
        for verb, at, more in (("start", first, [*frozen, site.plant] if frozen else []), ("stop", last, [])):
            assert mark(site, verb, by, "--at", iso(minute(at)), *more).status == 0
        return by

    return Move(by, kind, command=retest)


def _result_of(moves):
    with TemporaryDirectory() as folder:
        site = Site.run(
            Path(folder), plant(), uneven_field(), [action for move in moves for action in move.actions], gap=GAP
        )
        tests = [move.command(site) for move in moves if move.command]
        return site.result("--test", ["pac", *(name for name in tests if isinstance(name, str))][-1])


def _moved(one, other):
    """A result that is lost says so itself: its verdict is "not enough data"."""
    return float(np.nan_to_num(np.abs(ratios(one) - ratios(other))).max())


def try_sequence(seed):
    """What the moves of this seed did without being named, and how far all of them moved the ratio."""
    random = Random(seed)
    kinds = [MOVES[seed % len(MOVES)], *random.choices(MOVES, k=random.randint(0, 3))]
    moves = [draw_move(random, f"party{number}", kind) for number, kind in enumerate(kinds)]
    result = _result_of(moves)
    told = json.dumps([result[key] for key in ("warnings", "changes", "interventions", "findings")])
    told += json.dumps(result["test"]["pauses"])
    told += result["test"]["name"] if "'pac'" in told and "start was marked afterwards" in told else ""
    unnamed = (move for move in moves if (move.sign or move.by) not in told)
    shifts = ((move, _moved(result, _result_of([one for one in moves if one is not move]))) for move in unnamed)
    found = [f"seed {seed}: {move.kind} in {kinds}: {shift:.1%}" for move, shift in shifts if shift > MOST_UNNAMED]
    return found, result


def draw_fault(seed):
    """A lone sensor that reads a few per cent off looks like the plant itself, so it is given only gross faults."""
    random = Random(seed)
    redundant = seed % 2 == 0
    tag = random.choice(["dni", "dni_b", "dni_c", "t_out", "t_b"] if redundant else ["dni", "flow", "t_in", "t_out"])
    kind = random.choice(["dead", "zero", "frozen", *(["gain", "gain", "drift"] if redundant else [])])
    first = random.choice([0, random.randrange(MINUTES - 20)])
    last = random.choice([MINUTES, random.randrange(first + 5, MINUTES)])
    values, size = sensors(0.9), random.choice([-1, 1]) * 10 ** random.uniform(-2.5, -0.5)
    part = values[tag][first:last]
    wrong = {"dead": np.nan, "zero": 0.0, "frozen": part[0], "gain": part * (1 + size)}
    values[tag][first:last] = wrong.get(kind, part * (1 + np.linspace(0, size, len(part))))
    return redundant, tag, values, f"seed {seed}: {tag} {kind} ({size:+.1%}) in minutes {first} to {last}"


def _measured(redundant, values):
    with TemporaryDirectory() as folder:
        return Site.run(Path(folder), plant(redundant), values).result()


@cache
def _sound(redundant):
    return _measured(redundant, sensors(0.9))


def try_fault(seed):
    """The same for one failing sensor. Rows that are left out for it, with a warning, name it too."""
    redundant, tag, values, about = draw_fault(seed)
    result = _measured(redundant, values)
    shift = _moved(result, _sound(redundant))
    named = any(tag in (one["instrument"], *one["suspects"]) for one in result["findings"])
    left_out = bool(result["warnings"]) and result["energy"]["coverage"] < 0.999
    return ([f"{about}: {shift:.1%}"] if shift > MOST_UNNAMED and not (named or left_out) else []), shift


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sequences", type=int, default=60)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    args, honest, failed = parser.parse_args(), _result_of([]), False
    for name, count, attempt in (("sequences", args.sequences, try_sequence), ("faults", args.faults, try_fault)):
        moved = unnamed = 0
        for seed in range(args.seed, args.seed + count):
            found, outcome = attempt(seed)
            moved += (outcome if attempt is try_fault else _moved(outcome, honest)) > MOST_UNNAMED
            unnamed += bool(found)
            print(*found, sep="\n", end="\n" if found else "", flush=True)
        print(f"{count} {name}: {moved} moved the ratio by over half a point, {unnamed} of them unnamed", flush=True)
        failed |= bool(unnamed)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
