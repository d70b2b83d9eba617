"""Installed outside the checkout, from a wheel and from a git URL, `daq demo` runs."""

import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

from tests.support.demo import demo
from tests.support.environment import ROOT, program

CLEAN = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "VIRTUAL_ENV")}


def find_uv():
    return shutil.which("uv", path=sysconfig.get_path("scripts")) or program("uv")


def call(*words, cwd=None):
    done = subprocess.run([str(word) for word in words], cwd=cwd, env=CLEAN, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A repository of its own with the checkout's files as they are now, committed or not."""
    git, folder = program("git"), tmp_path_factory.mktemp("repository")
    for name in ("daq", "drivers", "config"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for path in ROOT.iterdir():
        if path.is_file() and path.name != ".git":
            shutil.copy(path, folder)
    call(git, "init", cwd=folder)
    call(git, "add", ".", cwd=folder)
    settings = ("-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false")
    call(git, *settings, "commit", "--no-verify", "-m", "All", cwd=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    call(find_uv(), "build", "--wheel", "--python", sys.executable, "--out-dir", folder, repository)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_every_preset_plant_template_and_static_file(wheel, repository):
    places = {"daq": "daq", "drivers": "", "config": "heliodaq_plants"}
    wanted = {
        (place / path.relative_to(repository / name)).as_posix()
        for name, place in ((name, Path(place)) for name, place in places.items())
        for path in (repository / name).rglob("*")
        if path.is_file()
    }
    assert {"heliodaq_plants/trough.yaml", "daq_modbus/instruments/kipp-zonen-shp1.yaml"} <= wanted
    with zipfile.ZipFile(wheel) as archive:
        assert wanted - set(archive.namelist()) == set()


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_installed_demo_runs(source, wheel, repository, tmp_path):
    uv, environment = find_uv(), tmp_path / "venv"
    python = environment / "bin" / "python"
    call(uv, "venv", "--python", sys.executable, environment)
    call(
        uv,
        "pip",
        "install",
        "--python",
        python,
        "--no-deps",
        wheel if source == "wheel" else f"git+{repository.as_uri()}",
    )
    # It borrows the dependencies. A folder added so has its own .pth files ignored, and with them the checkout.
    packages = next(environment.glob("lib/python*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    found = call(python, "-c", "import daq, daq_modbus; print(daq.__file__); print(daq_modbus.__file__)", cwd=tmp_path)
    assert [Path(line).is_relative_to(packages) for line in found.splitlines()] == [True, True]

    with demo(tmp_path / "log", "--days", 0, command=[environment / "bin" / "daq"], cwd=tmp_path, env=CLEAN) as served:
        for link in ("weather", "dcs"):
            served.wait_for_value(f"{link}.response_time", lambda entry: entry["value"] is not None)
        served.wait_for_value("field.efficiency", lambda entry: 0.6 < (entry["value"] or 0) < 0.8)
        assert served.stop() == 0
