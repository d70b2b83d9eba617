"""A Modbus TCP server with the registers that a source of the plant file reads."""

from collections.abc import Sequence
from functools import partial
from typing import Any
from urllib.parse import urlsplit

import numpy as np
from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from daq.config.sources import Point
from daq.core.arrays import Floats, Qualities
from daq.core.quality import GOOD, Reason, bad
from daq.simulator.wiring import factor_of, number_type

_TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}
_BIT_TABLES = ("coil", "discrete")


def _words(value: float, kind: np.dtype[Any], order: str) -> list[int]:
    if kind.itemsize == 1:
        return [int(value) & 0xFF]
    content = np.array(value, kind.newbyteorder(">")).tobytes()
    words: list[int] = np.frombuffer(content, "<u2" if order in ("BADC", "DCBA") else ">u2").tolist()
    return words[::-1] if order in ("CDAB", "DCBA") else words


def _status(rule: Any, faulty: bool) -> int:
    if not faulty:
        usual = rule.good_values or [value for value in (1, 0, 2) if value not in rule.bad_values]
        return int(usual[0]) if rule.good_values or rule.bad_values else 0
    return int(rule.bad & -rule.bad or next(iter(rule.bad_values), 0) or max(rule.good_values, default=-1) + 1)


class _Unit:
    """One unit's registers, by table. A coil or a discrete input is a bit of a word, as pymodbus keeps it."""

    def __init__(self) -> None:
        self.tables: dict[str, dict[int, int]] = {table: {} for table in _TABLES.values()}
        self.refusal: ExcCodes | None = None

    def put(self, table: str, address: int, words: Sequence[int]) -> None:
        cells = self.tables[table]
        if table in _BIT_TABLES:
            address, words = address // 16, [bool(words[0]) << address % 16]
        for place, word in enumerate(words, address):
            cells[place] = cells.get(place, 0) | word

    def show(self, point: Point, device: Any, value: float, quality: int) -> None:
        settings: Any = point.settings
        table, kind = settings.table or device.table, number_type(point)
        factor, counts = factor_of(point)
        value = value * counts if kind.kind == "f" else round(value * counts)
        if quality == bad(Reason.NO_REPLY):
            self.refusal = ExcCodes.GATEWAY_NO_RESPONSE
        elif quality != GOOD and not settings.status:
            if settings.sentinel or kind.kind == "f":
                value = settings.sentinel[0] if settings.sentinel else np.nan
            else:
                self.refusal = ExcCodes.DEVICE_FAILURE
        if settings.bit is not None:
            value = bool(value) << settings.bit
        words = _words(value, kind, "ABCD" if table in _BIT_TABLES else settings.order or device.order)
        self.put(table, settings.address, [words[0] << 8] if settings.byte == "high" else words)
        if settings.factor:
            self.put(table, settings.factor.address, _words(factor, np.dtype(settings.factor.type), device.order))
        for index, rule in enumerate(settings.status):
            status, place = _status(rule, quality != GOOD and index == 0), rule.table or table
            order = "ABCD" if place in _BIT_TABLES else device.order
            self.put(place, rule.address, _words(status, np.dtype(rule.type), order))


class ModbusServer:
    def __init__(self, plan: Any, points: Sequence[Point]) -> None:
        """`plan` is the loaded source, in which presets are already written out."""
        self._url, self._points = urlsplit(plan.settings.url), points
        devices = {device.link: device.settings for device in plan.devices}
        self._devices = [devices[point.link] for point in points]
        self._units: dict[int, _Unit] = {}
        self._server: ModbusTcpServer | None = None

    async def start(self) -> None:
        await self.show(np.zeros(len(self._points)), np.full(len(self._points), bad(Reason.NO_REPLY)))
        devices = [
            SimDevice(number, self._blocks(unit), action=partial(self._answer, number))
            for number, unit in self._units.items()
        ]
        self._server = ModbusTcpServer(devices, address=("127.0.0.1", self._url.port or 502))
        await self._server.serve_forever(background=True)

    async def show(self, values: Floats, quality: Qualities) -> None:
        units = {device.id: _Unit() for device in self._devices}
        for point, device, value, code in zip(self._points, self._devices, values.tolist(), quality, strict=True):
            units[device.id].show(point, device, value, code)
        self._units = units

    async def close(self) -> None:
        if self._server:
            await self._server.shutdown()  # type: ignore[no-untyped-call]

    @staticmethod
    def _blocks(unit: _Unit) -> tuple[list[SimData], list[SimData], list[SimData], list[SimData]]:
        def block(table: str) -> list[SimData]:
            count = max(unit.tables[table], default=0) + 1
            if table in _BIT_TABLES:
                return [SimData(0, values=[False] * 16 * count, datatype=DataType.BITS, readonly=True)]
            return [SimData(0, count=count, values=0, datatype=DataType.REGISTERS, readonly=True)]

        return block("coil"), block("discrete"), block("holding"), block("input")

    async def _answer(
        self, number: int, function: int, first: int, _address: int, _count: int, registers: list[int], _written: Any
    ) -> ExcCodes | None:
        unit = self._units[number]
        for address, word in unit.tables.get(_TABLES.get(function, ""), {}).items():
            registers[address - first] = word
        return unit.refusal
