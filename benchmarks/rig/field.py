"""Simulated instruments. Each reading follows from its address and the second, so whoever gets it can check it."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.rig.processes import started
from tests.support.environment import NODE_MODULES, free_port, program, unavailable

HERE = Path(__file__).parent
POINTS_A_UNIT = 100
_OLDEST_SECONDS = 30


def reading(unit: int, index: int, second: int) -> np.float32:
    """Also for arrays of uint32."""
    mixed = (second * 2654435761 + (unit * 100 + index) * 40503) & 0xFFFFFFFF
    mixed = (mixed ^ mixed >> 15) * 2246822519 & 0xFFFFFFFF
    return np.float32(290 + unit + index * 0.1 + (mixed >> 16) / 655360)


@dataclass
class Audit:
    """Counts of the delivered readings that were compared with what the instrument had."""

    fresh: int = 0
    old: int = 0
    """A true reading, but from more than a second away from its stamp."""
    wrong: int = 0

    def check(self, unit: int, index: int, second: int, value: float) -> None:
        ages = (1, 0, *range(-_OLDEST_SECONDS, _OLDEST_SECONDS))
        age = next((age for age in ages if reading(unit, index, second - age) == np.float32(value)), None)
        if age is None:
            self.wrong += 1
        elif abs(age) <= 1:
            self.fresh += 1
        else:
            self.old += 1

    @property
    def total(self) -> int:
        return self.fresh + self.old + self.wrong

    def __str__(self) -> str:
        return f"of {self.total:,} checked, {self.wrong:,} wrong and {self.old:,} held"


class ModbusField:
    """It keeps its port from one `running()` to the next."""

    def __init__(self, folder: Path) -> None:
        self.port, self._program = free_port(), folder / "modbus_field"
        if not self._program.exists():
            subprocess.run([program("cc"), "-O2", "-o", self._program, HERE / "modbus_field.c"], check=True)

    @contextmanager
    def running(self) -> Iterator["ModbusField"]:
        with started([self._program, self.port], self.port, stdin=subprocess.PIPE, bufsize=0) as self.process:
            yield self

    def hold(self, unit: int, index: int, value: float) -> None:
        """A value of 0 lets the reading go again."""
        self.process.stdin.write(f"{unit} {index} {value}\n".encode())


@contextmanager
def modbus_fields(folder: Path, count: int) -> Iterator[list[int]]:
    """The ports of this many servers."""
    with ExitStack() as stack:
        yield [stack.enter_context(ModbusField(folder).running()).port for _ in range(count)]


class OpcUaField:
    def __init__(self, folder: Path, units: int) -> None:
        self.port, self._folder, self._units = free_port(), folder, units

    @contextmanager
    def running(self) -> Iterator["OpcUaField"]:
        if not (NODE_MODULES / "node-opcua").exists():
            unavailable("node-opcua")
        command = [program("node"), HERE / "opcua_field.js", self.port, self._units, self._folder / f"pki{self.port}"]
        options = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL}
        with started(command, self.port, env=os.environ | {"NODE_PATH": str(NODE_MODULES)}, **options) as self.process:
            yield self
