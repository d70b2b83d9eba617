"""The daemon hides its plant from the garbage collector, so whatever a reload replaces must go without it."""

# ruff: noqa: F811

import gc
import weakref
from contextlib import contextmanager

import pytest

from daq.engine.engine import Engine
from daq.runtime.plants import read_plant
from tests.support.environment import ROOT, until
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
    old = weakref.ref(site.daemon.scanner.engine), weakref.ref(site.daemon.scanner.engine.plant)
    assert not await site.reload()
    await until(lambda: not any(reference() for reference in old))
