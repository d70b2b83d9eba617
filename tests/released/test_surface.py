"""What was written against the release keeps working. Its lists must be part of today's, so additions pass."""

import pytest

from tests.released import surface
from tests.released.stored import PLANTS, RELEASE, serving, unpacked
from tests.support.commands import daq
from tests.support.environment import shared


def lost(name, today, prefix=""):
    lines = (RELEASE / f"{name}.txt").read_text("utf-8").splitlines()
    released = {line.removeprefix(prefix) for line in lines if line.startswith(prefix)}
    assert released
    return sorted(released - set(today))


def test_every_command_and_flag_is_still_there():
    assert lost("commands", surface.commands()) == []


def test_every_key_of_the_plant_file_is_still_there():
    assert lost("keys", surface.plant_keys()) == []


def test_every_python_name_keeps_its_signature():
    assert lost("python", surface.python_names()) == []


@pytest.mark.parametrize("plant", PLANTS)
def test_every_route_and_report_is_still_served(plant, tmp_path):
    with serving(unpacked(plant, tmp_path)) as served:
        assert lost("routes", surface.routes(served.get("/api/v1/openapi.json"))) == []
        assert lost("reports", surface.reports(served.get("/api/v1/reports")), f"{plant}: ") == []


def test_the_report_that_no_simulated_plant_lists_keeps_its_name(tmp_path):
    with serving(unpacked("trough", tmp_path)) as served:
        assert served.request("/api/v1/reports/no-such-report")[0] == 404
        assert served.request("/api/v1/reports/iso24194")[0] == 400


@pytest.mark.parametrize("name", [*PLANTS, "starter", "condat", "fhw-arcon-south", "sam-tower", "sam-trough"])
def test_the_example_plant_files_still_pass_the_check(name, tmp_path):
    plant = unpacked("examples", tmp_path / "checkout" / "config") / f"{name}.yaml"
    if "../../shared" in plant.read_text("utf-8"):
        (tmp_path / "shared").symlink_to(shared(f"data/{name}").parents[1])
    outcome = daq("check", plant)
    assert outcome.status == 0, outcome.err
