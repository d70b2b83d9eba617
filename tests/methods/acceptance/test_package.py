import hashlib
import io
import json
import math
import shutil
import zipfile

import pytest

from daq.core.events import Action
from daq.core.times import DAY, HOUR, MINUTE
from daq.history import HistoryWriter
from daq.runtime.replay import replay
from tests.released.stored import RELEASE
from tests.support import parties
from tests.support.acceptance import GUIDELINE, START, accept, at, example_plant, example_rows, mark
from tests.support.commands import daq
from tests.support.plants import engine_for
from tests.support.recordings import Recorded

SECRET = "hunter2hunter2"


def plant(model):
    sections = {
        "signals": {
            "clean": {"manual": {"range": [0.5, 1], "valid_for": "7d"}, "unit": "fraction"},
            "hot": {"select": "median", "of": ["t_out", "t_b", "t_c"]},
        },
        "outputs": {
            "db": {"kind": "influxdb", "url": "http://127.0.0.1:9", "org": "o", "bucket": "b", "token": SECRET}
        },
        "notifications": {
            "phone": {"kind": "apprise", "url_secret": f"ntfy://127.0.0.1:9/{SECRET}"}
            | {"proxy": "http://127.0.0.1:9", "proxy_username": "daq", "proxy_password": SECRET}
        },
    }
    points = {"t_b": "degC", "t_c": "unit: degC, valid_when: pump", "pump": "", "private": "kW"}
    plan = {"reflectivity": "clean", "power": {"days": 1}, "energy": {"duration": "1h"}} | model
    return example_plant(plan, GUIDELINE | {"hot": 1, "clean": "1%"}, points, sections, outlet="hot")


@pytest.fixture(scope="module")
def sealed(tmp_path_factory):
    """The package, its seal and the report's JSON. The history, the plant file and the model are then deleted."""
    folder, package = tmp_path_factory.mktemp("site"), tmp_path_factory.mktemp("elsewhere") / "pac.zip"
    made = Recorded(folder / "plant.yaml", folder / "history")
    others = {"t_b": 393.1, "t_c": 399, "pump": 1, "private": 7}
    long_before = Action(START - 2 * DAY + MINUTE, "reading.enter", "clean", "Tom", "", {"value": 0.96})
    during = Action(START + 65 * MINUTE, "reading.enter", "clean", "Tom", "", {"value": 0.98})
    steps = [
        (example_rows(10, start=START - 2 * DAY, **others), [long_before]),
        (example_rows(10, start=START - DAY, **others), []),
        (example_rows(150, start=START - HOUR // 2, seed=1, **others), [during]),
    ]
    with HistoryWriter(made.data) as writer:
        replay(engine_for(plant({})), steps, writer)
    mark(made, "start", "pac", "--at", at(10))
    made.plant.write_text(plant({}))
    assert "only a stopped test" in accept("seal", made, "--output", package).err
    mark(made, "stop", "pac", "--at", at(100.25), "--comment", "all well")
    (folder / "model.csv").write_text("time,power\n" + "".join(f"{at(minute)},310\n" for minute in (0, 60, 120)))
    series = {
        "file": "model.csv",
        "time": {"timezone": "UTC-8"},
        "columns": {"power": {"column": "power", "unit": "MW"}},
    }
    made.plant.write_text(plant({"model": {"series": series}}))
    seal = accept("seal", made, "--output", package, "--by", "Ann", "--json").json()["seal"]
    assert "never overwritten" in accept("seal", made, "--output", package).err
    report = accept("report", made, "--json").json()
    shutil.rmtree(folder)
    return package, seal, report


def contents(package):
    with zipfile.ZipFile(package) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def repacked(folder, files, new_checksums=False):
    if new_checksums:
        lines = (f"{hashlib.sha256(files[name]).hexdigest()}  {name}\n" for name in files if name != "SHA256SUMS")
        files["SHA256SUMS"] = "".join(lines).encode()
    with zipfile.ZipFile(folder / "changed.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return folder / "changed.zip"


def with_one_value_changed(package, name, heading, change):
    files = contents(package)
    lines = [line.split(",") for line in files[name].decode().splitlines()]
    column = lines[0].index(f'"{heading}"')
    row = next(line for line in lines if line[0].startswith("2024-06-21 11:50:00"))
    row[column] = repr(float(row[column]) + change)
    return files | {name: "".join(",".join(line) + "\n" for line in lines).encode()}


def test_a_package_verifies_with_nothing_else_at_hand(sealed, tmp_path):
    package, seal, report = sealed
    outcome = daq("accept", "verify", package, "--seal", seal.upper(), "--json", "--report", tmp_path / "own.html")
    assert (outcome.status, outcome.json()["differences"], outcome.json()["verdict"]["outcome"]) == (0, [], "pass")
    assert "all well" in (tmp_path / "own.html").read_text()
    files = contents(package)
    assert hashlib.sha256(files["SHA256SUMS"]).hexdigest() == seal
    results = json.loads(files["results.json"])
    assert results == {key: value for key, value in report.items() if key != "warnings"}
    # The first comes from the engine's state: it was entered two days before the package's first row.
    runs = results["power"]["runs"]
    assert [run["conditions"]["reflectivity"] for run in (runs[0], runs[-1])] == pytest.approx([0.96, 0.98])
    assert "acceptance.model.series.file" in [change["what"] for change in results["changes"]]


def test_it_holds_no_secret_and_no_unrelated_reading(sealed):
    files = contents(sealed[0])
    assert not any(SECRET.encode() in content for content in files.values())
    assert b"pump:raw" in files["raw/00001.csv"]
    assert b"private" not in files["raw/00001.csv"]


@pytest.mark.parametrize("tag", ["flow", "t_c"], ids=["in use", "outvoted"])
@pytest.mark.parametrize("new_checksums", [False, True])
def test_one_changed_reading_is_named(sealed, tmp_path, tag, new_checksums):
    files = with_one_value_changed(sealed[0], "raw/00001.csv", f"{tag}:raw", 0.01)
    outcome = daq("accept", "verify", repacked(tmp_path, files, new_checksums))
    assert outcome.status == 1
    assert f"{tag} at 2024-06-21T13:50:00+02:00: raw/00001.csv gives" in outcome.out
    assert ("raw/00001.csv was altered" in outcome.out) != new_checksums


@pytest.mark.parametrize(
    ("tag", "change", "status"),
    [
        ("field.incidence", math.degrees(math.acos(1 - 2**-50)), 0),
        ("field.incidence", 1e-4, 1),
        ("field.power", 5e-4, 0),  # Of 312,000 kW: more than a part in 10**9 of the row's own value alone.
        ("field.power", 1e-3, 1),
        ("flow", 2e-6, 1),  # Of 1,200 kg/s, which is a reading.
    ],
)
def test_a_computed_row_may_differ_by_rounding_and_no_more(sealed, tmp_path, tag, change, status):
    files = with_one_value_changed(sealed[0], "rows/00001.csv", tag, change)
    outcome = daq("accept", "verify", repacked(tmp_path, files, new_checksums=True))
    assert (outcome.status, f"{tag} at" in outcome.out) == (status, bool(status))


@pytest.mark.parametrize(
    ("name", "old", "new", "finding"),
    [
        ("results.json", b'"outcome": "pass"', b'"outcome": "fail"', "verdict outcome: pass is found here, but fail"),
        ("model/model.csv", b",310", b",290", "model value: 290000"),
        ("manifest.json", b"all well", b"all bad", "test notes 1 text"),
        ("plant.yaml", b'"1.25%"', b'"2.25%"', "power u95"),
    ],
)
def test_other_changes_are_named_even_with_new_checksums(sealed, tmp_path, name, old, new, finding):
    files = contents(sealed[0])
    outcome = daq("accept", "verify", repacked(tmp_path, files | {name: files[name].replace(old, new)}, True))
    assert (outcome.status, finding in outcome.out) == (1, True), outcome.out


def test_what_each_change_and_finding_is_worth_is_computed_again(tmp_path):
    values = parties.sensors(0.85)
    values["dni_c"] *= 0.945
    values["flow"][200:220] = values["flow"][200]
    actions = [
        parties.reading(150, 0.9, taken=100),
        parties.reading(parties.END + 5, 0.8, taken=20),
        parties.marked(60, "pause"),
        parties.marked(70, "resume"),
        Action(parties.minute(80), "sensor.remove", "t_b", "Sue", "", {"until": parties.minute(90)}),
    ]
    site = parties.Site.run(tmp_path, parties.plant(tests="energy"), values, actions, gap=range(120, 125))
    site.back_fill(values, range(120, 125), "Bob")
    accept("seal", site, "--output", tmp_path / "pac.zip")
    files = contents(tmp_path / "pac.zip")
    results, manifest = json.loads(files["results.json"]), json.loads(files["manifest.json"])
    keys = ["later entry", "backdated", "backfill", "stops", "overrides", "sensor dni_c", "stuck flow"]
    assert [one["key"] for one in results["alternatives"]] == keys
    for alternatives in (results["alternatives"], manifest["review"]["alternatives"]):
        alternatives[5]["points"]["energy"] = 0.0
    files |= {"results.json": json.dumps(results).encode(), "manifest.json": json.dumps(manifest).encode()}
    (found,) = daq("accept", "verify", repacked(tmp_path, files, True), "--json").json()["differences"]
    assert found.startswith("results.json: alternatives 6 points energy: -1.")


def test_only_the_seal_shows_a_changed_page_with_new_checksums(sealed, tmp_path):
    package = repacked(tmp_path, contents(sealed[0]) | {"report.html": b"passed with honours"}, True)
    assert daq("accept", "verify", package).status == 0
    outcome = daq("accept", "verify", package, "--seal", sealed[1])
    assert (outcome.status, "not the one given" in outcome.out) == (1, True)


def test_missing_and_added_files_are_named(sealed, tmp_path):
    files = contents(sealed[0]) | {"extra.txt": b""}
    del files["state.npz"]
    outcome = daq("accept", "verify", repacked(tmp_path, files))
    assert outcome.status == 1
    assert "state.npz is missing" in outcome.out
    assert "extra.txt was added" in outcome.out


def test_a_corrected_figure_stands_beside_the_one_that_an_earlier_release_sealed(tmp_path):
    """As if that release had given the day a wider band."""
    files = contents(RELEASE / "package.zip")
    results = json.loads(files["results.json"])
    results["energy"]["verdict"]["measured"]["u95"] = 4321.0
    outcome = daq("accept", "verify", repacked(tmp_path, files | {"results.json": json.dumps(results).encode()}, True))
    assert outcome.status == 0, outcome.out
    for words in ("Verdict as sealed", "Verdict as computed here", "but 4321.0 was sealed", "Verified as sealed"):
        assert words in outcome.out


@pytest.mark.parametrize(
    ("name", "old", "new", "finding"),
    [
        ("results.json", b'"outcome": "pass"', b'"outcome": "fail"', "power verdict: it does not follow"),
        ("results.json", b"33380.643421750596", b"35000.0", "runs 1 power value"),
        ("manifest.json", b"Clear sky", b"Dark sky", "test notes 1 text"),
        ("raw/00001.csv", b",617.819", b",667.819", "raw/00001.csv gives"),
    ],
)
def test_an_edit_to_an_earlier_package_does_not_pass_for_a_correction(tmp_path, name, old, new, finding):
    files = contents(RELEASE / "package.zip")
    outcome = daq("accept", "verify", repacked(tmp_path, files | {name: files[name].replace(old, new)}, True))
    assert (outcome.status, finding in outcome.out.partition("NOT VERIFIED")[2]) == (1, True), outcome.out


def nested_bomb(_):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("header.npy", bytes(65 << 20))
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("../escape.txt", lambda _: b"x", "is not the name of a file in a package"),
        ("/absolute.txt", lambda _: b"x", "is not the name of a file in a package"),
        ("raw/00001.csv", lambda _: bytes(65 << 20), "larger than the limit of 64 MiB"),
        ("raw/00001.csv", lambda old: old.replace(b"11:50:00", b"10:00:00"), "times that do not rise"),
        ("raw/00001.csv", lambda old: old.replace(b",0\n", b",63\n"), "quality code"),
        ("raw/00001.csv", lambda old: old[: len(old) // 2] + b",,,,,,,,,,,,,,,,,,,,,,,,", "raw/00001.csv is damaged"),
        ("state.npz", nested_bomb, "state.npz is refused"),
        ("manifest.json", lambda _: b"[" * 100_000, "manifest.json is damaged"),
        ("manifest.json", lambda old: old.replace(b'"version": 2', b'"version": 3'), "this release reads 1 to 2"),
        ("manifest.json", lambda old: old.replace(b'"test.stop"', b"7"), "manifest.json is damaged: marks"),
        ("plant.yaml", lambda old: old + b"\nlosses: 3\n", "plant.yaml:"),
    ],
)
def test_a_malformed_or_oversized_archive_is_refused(sealed, tmp_path, name, change, message):
    files = contents(sealed[0])
    outcome = daq("accept", "verify", repacked(tmp_path, files | {name: change(files.get(name))}, True))
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err + outcome.out
    assert [path.name for path in tmp_path.iterdir()] == ["changed.zip"]


def test_what_is_no_archive_is_refused(sealed, tmp_path):
    (tmp_path / "cut.zip").write_bytes(sealed[0].read_bytes()[:5000])
    assert "not a readable ZIP archive" in daq("accept", "verify", tmp_path / "cut.zip").err
    assert "there is no file" in daq("accept", "verify", tmp_path).err
