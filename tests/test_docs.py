import json
import os
import re
import subprocess
import sys

import pytest

import daq
from tests.support.environment import ROOT
from tests.support.plants import SITE

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text())
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_public_names_exist():
    assert [getattr(daq, name).__name__ for name in daq.__all__] == daq.__all__


def test_the_example_driver_works_from_a_package_of_its_own(tmp_path):
    (tmp_path / "daq_load.py").write_text(
        re.search(r"(?s)```python\n(.*?)```", (ROOT / "docs/architecture.md").read_text())[1]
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
