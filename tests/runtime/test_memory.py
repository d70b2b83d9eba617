"""The daemon hides its plant from the garbage collector, so whatever a reload replaces must go without it."""

# ruff: noqa: F811

import gc
import tracemalloc
import weakref
from contextlib import contextmanager

import pytest

from daq.core.times import DAY
from daq.engine.engine import Engine
from daq.history import checkpoints
from daq.history.integrity import verify
from daq.outputs.notifying.notifier import forget_recipients
from daq.runtime.plants import read_plant
from tests.support.environment import ROOT, until
from tests.support.histories import writer_of
from tests.support.modbus_bench import write_plant
from tests.support.web import site, unstarted  # noqa: F401


@contextmanager
def no_collector():
    gc.collect()
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


@pytest.mark.parametrize("name", ["trough", "tower", "steam"])
def test_building_and_dropping_a_plant_leaves_no_cycles(name):
    plant = read_plant(ROOT / "config" / f"{name}.yaml")
    Engine(plant)  # Imports leave cycles of their own.
    with no_collector():
        Engine(plant)
        assert gc.collect() == 0


async def test_a_replaced_plant_is_freed(site):
    assert await site.client().get("alarms")
    engine = site.daemon.scanner.engine
    # The source is unchanged, so it stays open.
    old = [weakref.ref(part) for part in (engine, engine.plant, engine.plant.sources["bus"])]
    del engine
    assert not await site.reload()
    await until(lambda: not any(reference() for reference in old))


def test_equal_modbus_points_are_held_once_but_a_bit_pattern_is_no_number(tmp_path):
    keys = [{}, {}, {"scale": 2}, {"sentinel": "0x10"}, {"sentinel": 16}]
    devices = [
        {"id": unit, "name": f"u{unit}", "points": {"v": {"address": 0, "type": "float32", **more}}}
        for unit, more in enumerate(keys, 1)
    ]
    plant = read_plant(write_plant(tmp_path, "tcp://127.0.0.1:502", devices))
    first, second, scaled, pattern, number = (point.settings for point in plant.points if not point.diagnostic)
    assert first is second
    assert (scaled.scale, number.sentinel) == (2, [16])
    assert pattern.sentinel == [16 * 2.0**-149]


def test_neither_a_reload_nor_a_check_of_the_history_loads_every_daily_state_at_once(tmp_path):
    with writer_of(tmp_path, ["a"]) as writer:
        for day in range(20):
            checkpoints.add(writer.store, writer.history, day * DAY, bytes(300_000))
        tracemalloc.start()
        try:
            forget_recipients(writer.store, [])
            assert verify(tmp_path) == []
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert peak < 20 * 400_000
