"""For commissioning: each point's raw words, and what it would read under another byte order or address."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from daq.core.driver import Inspection
from daq_modbus.decoding import Factors
from daq_modbus.device import Device
from daq_modbus.failures import ReadFailure, Refusal
from daq_modbus.fields import BIT_TABLES, ORDERS, Field, Item, Span, cell_bytes


class _Registers:
    """What the last poll read from a unit, extended by further reads."""

    def __init__(self, device: Device, *, ask: bool) -> None:
        self._device, self._ask = device, ask
        self._cells: dict[tuple[str, int], bytes] = {}

    def add(self, span: Span, data: bytes) -> None:
        size = cell_bytes(span.table)
        for index in range(span.count):
            self._cells.setdefault((span.table, span.address + index), data[index * size : (index + 1) * size])

    async def get(self, span: Span) -> bytes | None:
        with suppress(KeyError):
            return b"".join(self._cells[span.table, address] for address in range(span.address, span.end))
        if not self._ask or span.address < 0 or span.end > 65536:
            return None
        try:
            return await self._device.fetch(span)
        except ReadFailure as failure:
            # A unit that meets such reads with silence would cost a time-out for each.
            self._ask = isinstance(failure, Refusal)
            return None


async def inspect_device(device: Device, *, ask: bool) -> dict[int, Inspection]:
    registers = _Registers(device, ask=ask)
    delivered = [group.delivered() for group in device.groups]
    for spans in delivered:
        for span, data in spans.items():
            registers.add(span, data)
    return {
        item.column: await _inspect(item, spans.get(item.span), registers)
        for group, spans in zip(device.groups, delivered, strict=True)
        for item in group.items
    }


async def _inspect(item: Item, data: bytes | None, registers: _Registers) -> Inspection:
    field = item.field
    own = _part(field, item.span, data) if data else b""
    if field.table in BIT_TABLES:
        return Inspection(str(own[0]) if own else "")
    raw = own.hex(" ", 2).upper()
    if field.length:
        return Inspection(raw)
    values: dict[str, float] = {}
    if own:
        seen = [field.positions()]
        for order in ORDERS:
            if (other := replace(field, order=order)).positions() not in seen:
                seen.append(other.positions())
                values[f"order: {order}"] = other.number(own)
    for address in (field.address - 1, field.address + 1):
        if shifted := await registers.get(replace(field.span, address=address)):
            values[f"address: {address}"] = field.number(shifted)
    if item.factor:
        word, rule = item.factor
        factor = word.number(_part(word, item.span, data)) if data else math.nan
        with np.errstate(all="ignore"):
            scaled, _ = Factors([rule]).apply(np.array(list(values.values())), np.array([factor]))
        values = dict(zip(values, scaled.tolist(), strict=True))
    return Inspection(raw, {setting: value for setting, value in values.items() if math.isfinite(value)})


def _part(field: Field, span: Span, data: bytes) -> bytes:
    size = cell_bytes(span.table)
    return data[(field.address - span.address) * size :][: field.count * size]
