"""What users stored with the release opens whole, and gives the values that the release gave."""

import csv
import io
import json
from contextlib import suppress

import pytest

from tests.released.stored import PLANTS, RELEASE, answer, serving, unpacked
from tests.support.commands import daq

each_plant = pytest.mark.parametrize("plant", PLANTS)


def output(*words):
    outcome = daq(*words)
    assert outcome.status == 0, outcome.out + outcome.err
    return outcome.out


def columns(text):
    header, *rows = csv.reader(io.StringIO(text))
    assert rows
    return {name: [_cell(row[index]) for row in rows] for index, name in enumerate(header)}


def _cell(text):
    with suppress(ValueError):
        return float(text)
    return text


def records(text):
    return [json.loads(line) for line in text.splitlines()]


def differences(released, today, tolerance=0.0, where=""):
    """Keys that the release did not have are no difference."""
    if isinstance(released, dict) and isinstance(today, dict):
        pairs = [(key, value, today.get(key, "(absent)")) for key, value in released.items()]
    elif isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        pairs = zip(range(len(today)), released, today, strict=True)
    else:
        near = isinstance(released, float) and today == pytest.approx(released, rel=tolerance, abs=tolerance)
        return [] if released == today or near else [f"{where} was {released}, and is {today}"]
    return [found for key, old, new in pairs for found in differences(old, new, tolerance, f"{where}/{key}")]


@each_plant
def test_the_history_opens_whole(plant, tmp_path):
    data = "--data", unpacked(plant, tmp_path) / "history"
    output("verify", *data)
    for name, words, tolerance in (
        ("raw", ["--raw", "--quality"], 0),
        ("rows", ["--quality"], 0),
        ("hours", ["--interval", "1h"], 1e-6),
    ):
        today = columns(output("export", *data, *words))
        assert differences(columns(answer(f"{plant}/{name}.csv")), today, tolerance) == []
    assert differences(records(answer(f"{plant}/events.jsonl")), records(output("events", *data, "--json"))) == []


@each_plant
def test_the_engine_goes_on_from_the_saved_state(plant, tmp_path):
    """The totals include the day before, which an engine that had to start anew would not know."""
    folder, released = unpacked(plant, tmp_path), columns(answer(f"{plant}/resumed.csv"))
    data, since = ("--data", folder / "history"), ("--from", released["time"][0])
    output("replay", folder / "plant.yaml", folder / "next.csv", *data)
    assert differences(released, columns(output("export", *data, *since, "--quality")), 1e-5) == []
    events = records(output("events", *data, *since, "--json"))
    assert differences(records(answer(f"{plant}/resumed-events.jsonl")), events) == []
    output("verify", *data)


@each_plant
def test_the_daemon_takes_up_the_history_and_its_logbook(plant, tmp_path):
    with serving(unpacked(plant, tmp_path)) as served:
        logbook = served.get("/api/v1/logbook?from=2024-06-01T00:00Z&to=2024-07-01T00:00Z")
        assert differences(json.loads(answer(f"{plant}/logbook.json")), logbook) == []
        assert served.stop() == 0
        assert [entry for entry in served.logs() if "saved state" in json.dumps(entry)] == []
    output("verify", "--data", tmp_path / "history")


def test_the_acceptance_test_keeps_its_marks_and_its_runs(tmp_path):
    data = "--data", unpacked("trough", tmp_path) / "history"
    tests = daq("accept", "list", *data, "--json").json()
    assert differences(json.loads(answer("trough/tests.json")), tests) == []
    runs = json.loads(answer("trough/power.json"))["runs"]
    assert runs
    assert (
        differences(runs, daq("accept", "power", tmp_path / "plant.yaml", *data, "--json").json()["runs"], 1e-5) == []
    )


def test_the_sealed_package_verifies():
    output("accept", "verify", RELEASE / "package.zip", "--seal", answer("seal"))
