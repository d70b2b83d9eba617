"""SAM's output is both the plant's log and the model, of which only the file is named."""

import pytest

from tests.support.commands import daq
from tests.support.environment import ROOT, shared
from tests.support.losses import losses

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
