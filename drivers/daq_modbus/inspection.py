"""For commissioning: each point's raw words, and what it would read under another type, byte order or address."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from daq.core.driver import Inspection
from daq_modbus.decoding import Factors
from daq_modbus.device import Device
from daq_modbus.failures import ReadFailure, Refusal
from daq_modbus.fields import BIT_TABLES, ORDERS, Field, Item, Span

# The same bytes, read with a sign, without one, or as a float.
_OTHER_TYPES = {
    "uint8": ["int8"],
    "int8": ["uint8"],
    "uint16": ["int16"],
    "int16": ["uint16"],
    "uint32": ["int32", "float32"],
    "int32": ["uint32", "float32"],
    "uint64": ["int64", "float64"],
    "int64": ["float64"],
}


class _Registers:
    """What the last poll read from a unit, extended by further reads."""

    def __init__(self, device: Device, *, ask: bool) -> None:
        self._device, self._ask = device, ask
        self._cells: dict[tuple[str, bool, int], bytes] = {}

    def add(self, span: Span, data: bytes) -> None:
        size = span.cell
        for index in range(span.count):
            self._cells.setdefault((span.table, span.wide, span.address + index), data[index * size :][:size])

    async def get(self, span: Span) -> bytes | None:
        with suppress(KeyError):
            return b"".join(self._cells[span.table, span.wide, at] for at in range(span.address, span.end))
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
        # These come first: they need no other register, which may well be another sensor's.
        for name in _OTHER_TYPES.get(field.type, []) if field.bit is None else []:
            if (value := replace(field, type=name).number(own)) != field.number(own):
                values[f"type: {name}"] = value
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
    size = span.cell
    return data[(field.address - span.address) * size :][: field.count * size]
