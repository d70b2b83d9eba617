"""The whole trough plant gives the same values and events, to the bit, however its rows are cut and restarted."""

from dataclasses import replace

import numpy as np
import pytest

from daq.core.events import Action
from daq.core.quality import HELD
from daq.core.times import HOUR, MINUTE, SECOND
from daq.simulator import offline
from daq.simulator.model import Fault, SensorError
from tests.support.demo import simulated
from tests.support.plants import run_any_way


def troubled_day(seed):
    """From mid-morning to past midnight: the demo's scenario, clouds, failing sensors, held rows and gaps."""
    random, model = np.random.default_rng(seed), simulated(seed=seed, scripted=True, coming=("cloudy",))
    steps = [[10] * 120, [1] * 200, random.choice([5, 10, 10, 10, 20], 900), random.choice([30, 60, 240], 450)]
    times = model.start - 20 * MINUTE + np.cumsum(np.concatenate(steps)) * SECOND
    kinds = ["flagged", "silent", "frozen", SensorError(gain=0.2), SensorError(offset=30)]
    starts = model.start + random.integers(HOUR, 5 * HOUR, 15)
    faults = [
        Fault(random.choice(model.points).tag, start, start + int(random.integers(HOUR)), kinds[index % len(kinds)])
        for index, start in enumerate(starts.tolist())
    ]
    block = offline.raw_block(replace(model, faults=faults), times)
    block.quality[random.random(block.quality.shape) < 0.03] |= HELD
    block.spans[random.integers(700, len(block), 4)] = SECOND

    def action(minutes, kind, target, **details):
        return Action(
            model.start + minutes * MINUTE + int(random.integers(MINUTE)), kind, target, "ana", "why", details
        )

    until = model.start + 2 * HOUR
    return model, block, [
        action(2, "alarm.ack", "*"),
        action(5, "reading.enter", "cleanliness", value=0.95),
        action(50, "sensor.remove", "dni_b", until=until),
        action(70, "sensor.substitute", "t_in_a", value=293.0, until=until),
        action(200, "alarm.ack", "*"),
    ]  # fmt: skip


@pytest.mark.parametrize("seed", [2, 3])
def test_any_cutting_and_any_restart_give_the_same_results(seed, monkeypatch):
    model, block, actions = troubled_day(seed)
    monkeypatch.chdir(model.plant.path.parent)  # The plant names a file beside it.
    run = run_any_way(model.plant.text, block, actions, seed)
    # The rows must have given the engine something to get wrong.
    assert {"alarm", "sensor", "reading"} <= {event.kind for event in run.events}
    assert "stow.field.not_stowed.west.loop_11" in {event.subject for event in run.events}
    assert {0, 1} <= set(run["field.steady"])
    assert run["field.energy_today"][-1] < 0 < run["field.energy_total"][-1]
