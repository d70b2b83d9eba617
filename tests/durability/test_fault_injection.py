import numpy as np

from tests.durability.injection.run import Run


def test_nothing_is_lost_or_doubled_through_kills_outages_and_refusals(tmp_path):
    phases = ("commit", "sealing", "roll-up", "sweeping")
    found = Run(tmp_path, seed=1).perform(kills=16, wanted=phases)
    assert all(found.kills[phase] for phase in phases), found.kills
    assert {"204", "401", "413", "500", "500 after storing", "down"} <= found.answers.keys(), found.answers
    assert found.alarms >= 3
    # The long run holds every scan to this. A loaded machine can stall any single one.
    assert np.median(found.delays) < 1
