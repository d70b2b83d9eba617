import re
import socket

import pytest

from tests.support.commands import daq
from tests.support.environment import ROOT
from tests.support.plants import plant_text


@pytest.fixture(autouse=True)
def _r1_check_connects_to_nothing(monkeypatch):
    for method in ("connect", "connect_ex", "bind"):
        monkeypatch.setattr(socket.socket, method, lambda *_: pytest.fail("daq check opened a connection"))


def test_the_example_in_the_manual_passes_without_its_secret(tmp_path, monkeypatch):
    monkeypatch.delenv("INFLUX_TOKEN", raising=False)
    example = re.search(r"```yaml\n(.*?)```", (ROOT / "docs/installer/plant-file.md").read_text(), re.S)[1]
    (tmp_path / "plant.yaml").write_text(example)
    outcome = daq("check", tmp_path / "plant.yaml", "--tags")
    assert outcome.status == 0, outcome.err
    assert "will need the environment variable INFLUX_TOKEN" in outcome.err
    listed = {line.split()[0] for line in outcome.out.splitlines()}
    assert {"pyr_a.dni", "field.power", "field.ani", "field.efficiency", "field.steady"} <= listed


@pytest.mark.parametrize("name", sorted(path.name for path in (ROOT / "config").glob("*.yaml")))
def test_every_shipped_plant_passes(name):
    text = (ROOT / "config" / name).read_text()
    if "../shared" in text and not (ROOT.parent / "shared").exists():
        pytest.skip("its fluid tables are in ../shared, which is not here")
    outcome = daq("check", ROOT / "config" / name)
    assert outcome.status == 0, outcome.err


def test_every_mistake_is_listed_with_file_and_line(tmp_path):
    sections = """\
    systems:
      field: {kind: trough, aperture: 100, axis: north-south, fluid: therminol-vp1,
              dni: dni, flow: t, inlet: t, outlet: tt}
    alarms:
      hot: {when: t > 400, priorty: high}
    """
    (tmp_path / "plant.yaml").write_text(plant_text(sections, dni="W/m2", t="degC"))
    outcome = daq("check", tmp_path / "plant.yaml")
    lines = [line.removeprefix(f"{tmp_path}/") for line in outcome.err.splitlines()]
    assert (outcome.status, outcome.out, len(lines)) == (2, "", 3)
    assert re.match(r"plant.yaml:12: systems.field.flow: .*temperature", lines[0])
    assert lines[1].startswith("plant.yaml:12: systems.field.outlet: unknown tag 'tt'")
    assert lines[2].startswith("plant.yaml:14: alarms.hot.priorty: unknown key 'priorty'; did you mean 'priority'?")
