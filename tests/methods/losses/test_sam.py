"""SAM's output is both the plant's log and the model, of which only the file is named."""

import pytest

from tests.support.commands import daq
from tests.support.environment import ROOT, shared
from tests.support.losses import losses

OWN_METERS = """      q: {column: q_pb, unit: MW}
      made: {column: P_cycle, unit: MW}
      sold: {column: P_out_net, unit: MW, scale: 0.98}
"""
METERS = """      gross: {column: P_cycle, unit: MW}
      to_cycle: {column: q_pb, unit: MW}
      on_receiver: {column: q_dot_rec_inc, unit: MW}
      sam_power:"""


@pytest.mark.parametrize(("kind", "system", "gross"), [("trough", "field", 17_069_400), ("tower", "tower", 22_165_300)])
def test_sam_against_itself_shows_no_loss(tmp_path, kind, system, gross):
    folder = shared(f"data/sam-{kind}")
    text = (ROOT / "config" / f"sam-{kind}.yaml").read_text().replace(f"../../shared/data/sam-{kind}", str(folder))
    text = text.replace("      sam_power:", METERS)
    if kind == "trough":
        text = text.replace("      sam_power:", "      focused: {column: SCAs_def, unit: fraction}\n      sam_power:")
        text = text.replace("    axis:", "    tracking: focused\n    axis:")
    meters = "power: sam_power, gross: gross, cycle_input: to_cycle, receiver_input: on_receiver"
    plant = tmp_path / "plant.yaml"
    plant.write_text(f'{text}losses:\n  {system}: {{model: "{next(folder.glob("sam_*.csv"))}", {meters}}}\n')
    assert daq("replay", plant, "--data", tmp_path).status == 0

    result = losses(plant, tmp_path)
    assert result["predicted_kwh"] == pytest.approx(gross, abs=50)
    assert list(result["loss"]) == [
        *("sunlight", "availability", "tracking", "cleanliness+field", "receiver", "storage", "cycle")
    ]
    assert len(result["days"]) == 10
    for each in (result, *result["days"]):
        # The history keeps computed values to seven digits.
        assert max(map(abs, [*each["loss"].values(), each["lost_kwh"]])) < 1e-6 * each["predicted_kwh"]
    assert (result["coverage"], result["hours"]["unavailable"], result["hours"]["beats_model"]) == (1, 0, 0)


def test_a_power_block_s_meters_carry_the_analysis_to_net_electricity(tmp_path):
    """The plant's net output is 2 % below SAM's. The sums are those of the data's README."""
    folder = shared("data/sam-trough")
    text = (ROOT / "config/sam-trough.yaml").read_text().replace("../../shared/data/sam-trough", str(folder))
    text = text.split("\nsystems:")[0].replace("    points:\n", f"    points:\n{OWN_METERS}")
    field = "kind: trough, aperture: 965632, fluid: sam-vp1, dni: dni, flow: flow, inlet: t_in, outlet: t_out"
    plant = tmp_path / "plant.yaml"
    plant.write_text(
        f"{text}\nsystems:\n  field: {{{field}}}\n  turbine: {{kind: power-block, heat: q, gross: made, net: sold}}\n"
        f'losses:\n  field: {{model: "{next(folder.glob("sam_*.csv"))}", power: sam_power}}\n'
    )
    assert daq("replay", plant, "--data", tmp_path).status == 0

    result = losses(plant, tmp_path)
    assert (result["ends_at"], result["predicted_kwh"]) == ("net electricity", pytest.approx(15_559_900, abs=50))
    assert result["loss"]["parasitics"] == pytest.approx(0.02 * 15_559_900, rel=1e-3)
    assert result["path_kwh"]["parasitic"] == pytest.approx(17_069_400 - 0.98 * 15_559_900, abs=100)


def test_a_fitted_model_in_place_of_the_series(tmp_path):
    """SAM's README gives the defocused heat, and the heat to the cycle, the gross and the net electricity."""
    text = (ROOT / "config/sam-trough-whole.yaml").read_text().replace("../../shared/data", str(shared("data")))
    plant, data = tmp_path / "plant.yaml", ("--data", tmp_path)
    plant.write_text(text)
    assert daq("replay", plant, *data).status == 0
    dumped = daq("report", "performance", plant, *data, "--json").json()["totals"][0]["losses_kwh"]["dumping"]
    # SAM dumps 6 % of the light, so this allows the fit to be off by 1.2 % in hours brighter than any that it saw.
    assert dumped == pytest.approx(3_497_300, rel=0.2)
    assert daq("fit", plant, *data, "--output", tmp_path / "model.yaml").status == 0

    plant.write_text(f"{text}losses: {{field: {{model: model.yaml}}}}\n")
    assert "as 'expected'" in daq("report", "losses", plant, *data).err

    plant.write_text(text.replace("    windows:", "    expected: model.yaml\n    windows:"))
    result = losses(plant, tmp_path)
    assert (result["path_kwh"]["parasitic"], result["path_kwh"]["net"]) == pytest.approx(
        (1_509_400, 15_559_900), abs=100
    )
    assert result["lost_net_kwh"] / result["lost_kwh"] == pytest.approx(15_559.9 / 46_878.5, rel=0.002)
