"""The daemon hides its plant from the garbage collector, so whatever a reload replaces must go without it."""

# ruff: noqa: F811

import gc
import weakref
from contextlib import contextmanager

import pytest

from daq.engine.engine import Engine
from daq.runtime.plants import read_plant
from tests.support.environment import ROOT, until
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
