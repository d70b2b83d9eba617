"""Compares sealed results with those computed here."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

RESULT_TOLERANCE = 1e-5
"""Relative. Machines differ in the last digits of a sine, and the history then rounds to seven."""
_POINTS = 200 * RESULT_TOLERANCE
"""A shift in points is a hundred times the difference of two ratios."""
_FACTS = ("system", "period", "test", "agreed_model", "rule", "tolerance", "zero_checks", "changes")
"""What a format 1 package states apart from its results. No method bears on it."""
_WORDING = ("reason", "lacks", "unstated", "unchecked", "budget", "rejected")


@dataclass(frozen=True)
class Difference:
    path: tuple[str, ...]
    words: str

    def __str__(self) -> str:
        return f"results.json: {' '.join(self.path)}: {self.words}"


def differences(ours: Any, theirs: Any, sealed_keys: bool = False, path: tuple[str, ...] = ()) -> Iterator[Difference]:
    """With `sealed_keys`, a key that only this release gives is no difference."""
    if isinstance(ours, dict) and isinstance(theirs, dict):
        for key in theirs if sealed_keys else dict.fromkeys([*ours, *theirs]):
            yield from differences(ours.get(key), theirs.get(key), sealed_keys, (*path, key[:60]))
    elif isinstance(ours, list) and isinstance(theirs, list):
        if len(ours) != len(theirs):
            yield Difference(path, f"{len(ours)} are found here, but {len(theirs)} were sealed")
            return
        for number, (here, there) in enumerate(zip(ours, theirs, strict=True), 1):
            yield from differences(here, there, sealed_keys, (*path, str(number)))
    elif ours != theirs and not _close(ours, theirs, _POINTS if "points" in path else RESULT_TOLERANCE / 10):
        yield Difference(path, f"{str(ours)[:200]} is found here, but {str(theirs)[:200]} was sealed")


def corrected_figures(ours: Any, theirs: Any) -> list[Difference]:
    """Where today's methods give another figure than an earlier release did, the verdicts first."""
    found = (one for one in differences(ours, theirs, True) if set(one.path).isdisjoint((*_FACTS, *_WORDING)))
    return sorted(found, key=lambda one: "verdict" not in one.path)


def unexplained(ours: Any, theirs: Any, same_rows: bool) -> Iterator[Difference]:
    """What no corrected method accounts for in an earlier release's results.

    The corrections changed which rows count and how wide the bands are. So the same rows must still give the same
    value, and each sealed verdict must follow from the sealed figures.
    """
    for key in _FACTS:
        yield from differences(ours.get(key), theirs.get(key), True, (key,))
    outcomes = set()
    for name, parts, keys, side in (
        ("power", "runs", ("start", "end"), "power"),
        ("energy", "days", ("day", "coverage"), "energy"),
    ):
        if not (test := theirs[name]):
            continue
        here = {part[keys[0]]: part for part in ours[name][parts]} if same_rows else {}
        for number, part in enumerate(test[parts], 1):
            if (own := here.get(part[keys[0]])) and not any(differences(own[keys[1]], part[keys[1]])):
                for key in (side, "model"):
                    if own[key] and part[key]:
                        path = name, parts, str(number), key, "value"
                        yield from differences(own[key]["value"], part[key]["value"], path=path)
        if verdict := test["verdict"]:
            outcomes.add(verdict["outcome"])
            if not _follows(verdict, [part for part in test[parts] if part["model"]], side, theirs):
                yield Difference((name, "verdict"), "it does not follow from the sealed figures")
    whole = "fail" if "fail" in outcomes else "pass" if outcomes == {"pass"} else "not enough data"
    if theirs["verdict"] and theirs["verdict"]["outcome"] != whole:
        yield Difference(("verdict", "outcome"), "it does not follow from the sealed verdicts of the tests")


def _follows(verdict: Any, parts: list[Any], side: str, plan: Any) -> bool:
    """The rule as format 1 applied it. `parts` are the runs or the days."""
    if verdict["outcome"] == "not enough data":
        return True
    measured, model, count = verdict["measured"], verdict["model"], len(parts) if side == "power" else 1
    for whole, key in ((measured, side), (model, "model")):
        if not _close(sum(float(part[key]["value"]) for part in parts) / count, whole["value"]):
            return False
    if measured["u95"] is not None and model["u95"] is not None:
        ours = measured["value"] + measured["u95"] * {"overlap": 1, "value": 0, "beyond-doubt": -1}[plan["rule"]]
        theirs = (model["value"] - model["u95"] * (plan["rule"] == "overlap")) * (1 - plan["tolerance"])
        if not _close((ours - theirs) / model["value"], verdict["margin"]):
            return False
    return bool((verdict["margin"] >= 0) == (verdict["outcome"] == "pass"))


def _close(ours: Any, theirs: Any, absolute: float = RESULT_TOLERANCE / 10) -> bool:
    numbers = isinstance(ours, float) and isinstance(theirs, int | float)
    return numbers and math.isclose(ours, theirs, rel_tol=RESULT_TOLERANCE, abs_tol=absolute)
