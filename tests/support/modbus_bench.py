"""Opens a Modbus source from plant-file text and polls it, on a clock that the test moves."""

import json
import math
import textwrap

from daq.core.driver import Readings
from daq.core.quality import level_name, reason_name
from daq.runtime.plants import load_plant
from daq_modbus.source import ModbusSource

HEAD = "version: 1\nsite: {name: Test, latitude: 37, longitude: -2, timezone: UTC}\nsources:\n"


def write_plant(folder, url, devices, **keys):
    """`devices` is YAML text, whose first line is line 8 of the file, or a list."""
    listed = textwrap.dedent(devices).strip("\n") if isinstance(devices, str) else json.dumps(devices)
    more = "".join(f"    {key}: {value}\n" for key, value in keys.items())
    source = f"  bus:\n    driver: modbus\n    url: {url}\n    devices:\n{textwrap.indent(listed, ' ' * 6)}\n{more}"
    (folder / "plant.yaml").write_text(HEAD + source)
    return folder / "plant.yaml"


def registers(*addresses, prefix="r"):
    return {f"{prefix}{address}": {"address": address} for address in addresses}


class Poller:
    def __init__(self, plant_file):
        self.plan = load_plant(plant_file).sources["bus"]
        self.now = 0.0
        self.source = ModbusSource(self.plan, lambda: self.now)
        self.readings = Readings(len(self.plan.points))
        self.columns = {point.tag: column for column, point in enumerate(self.plan.points)}

    async def poll(self, times=1, after=1.0):
        for _ in range(times):
            self.now += after
            self.readings.take()
            await self.source.poll(self.readings)
        return self

    async def until(self, condition, polls=60):
        for _ in range(polls):
            if condition():
                return
            await self.poll()
        raise AssertionError(f"not so after {polls} polls")

    def __getitem__(self, tag):
        """The raw value, or None if it is bad."""
        value = float(self.readings.values[self.columns[tag]])
        return None if self.quality(tag).startswith("bad") or math.isnan(value) else value

    def values(self, *tags):
        return [self[tag] for tag in tags]

    def quality(self, tag):
        code = self.readings.quality[self.columns[tag]]
        return f"{level_name(code)} {reason_name(code) or ''}".strip()

    def held(self, tag):
        return bool(self.readings.quality[self.columns[tag]] & 1)

    def cause(self, tag):
        return self.readings.causes[self.columns[tag]]

    def settings(self, tag):
        return self.plan.points[self.columns[tag]].settings
