import json
import os
import re
import subprocess
import sys

import pytest

import daq
from tests.support.environment import ROOT
from tests.support.plants import SITE

INDEX = ROOT / "docs/README.md"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def outside_code_blocks(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text())


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", outside_code_blocks(page))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    prose = re.sub(r"`[^`\n]*`", "", outside_code_blocks(page))
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose)
    return [((page.parent / file if file else page).resolve(), anchor) for file, anchor in found]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for target, anchor in links(page):
        assert target.exists(), target
        assert not anchor or anchor in anchors(target), f"{target}#{anchor}"


def test_the_index_lists_every_page():
    listed = {target for target, _ in links(INDEX)}
    assert [page for page in PAGES if page.name != "README.md" and page.resolve() not in listed] == []


def test_the_pages_that_source_and_deployment_files_name_exist():
    suffixes = {".py", ".yaml", ".json", ".service"}
    folders = ["benchmarks", "config", "daq", "deploy", "drivers"]
    files = [file for folder in folders for file in (ROOT / folder).rglob("*") if file.suffix in suffixes]
    named = {(file, page) for file in files for page in re.findall(r"(?<![\w/])docs/[\w/-]+\.md", file.read_text())}
    assert named
    assert [(file, page) for file, page in named if not (ROOT / page).exists()] == []


def test_the_public_names_exist():
    assert [getattr(daq, name).__name__ for name in daq.__all__] == daq.__all__


def test_the_example_driver_works_from_a_package_of_its_own(tmp_path):
    (tmp_path / "daq_load.py").write_text(
        re.search(r"(?s)```python\n(.*?)```", (ROOT / "docs/developer/architecture.md").read_text())[1]
    )
    (metadata := tmp_path / "daq_load-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: daq-load\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("[daq.drivers]\nload = daq_load:driver\n")
    source = "host: {driver: load, points: {load: {minutes: 5, offset: 1000}}}"
    (tmp_path / "plant.yaml").write_text(f"version: 1\n{SITE}\nsources:\n  {source}\n")
    command = [sys.executable, "-m", "daq", "probe", tmp_path / "plant.yaml", "--json"]
    done = subprocess.run(command, env=os.environ | {"PYTHONPATH": str(tmp_path)}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    (point,) = json.loads(done.stdout)
    assert (point["quality"], 1000 <= point["value"] < 1500) == ("good", True)
