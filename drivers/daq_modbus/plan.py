"""From a source's settings to its points, with every mistake reported."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from daq.config.base import Where
from daq.config.sources import PlanContext, Point, health_points
from daq.core.driver import Source
from daq.core.errors import InputError
from daq.core.times import format_duration
from daq_modbus.endpoint import Endpoint, parse_url
from daq_modbus.fields import BIT_TABLES, Field, Item, Span, number_type, numbering_hint
from daq_modbus.presets import apply_preset, read_instrument
from daq_modbus.settings import (
    MOST_REGISTERS,
    DeviceSettings,
    Instrument,
    ModbusPoint,
    ModbusSettings,
    StatusSettings,
    address_range,
)


@dataclass(frozen=True)
class DevicePlan:
    link: str
    """The prefix of the device's health tags."""
    health_column: int
    settings: DeviceSettings
    items: dict[int, list[Item]]
    """The points to read, by interval."""


@dataclass(frozen=True)
class ModbusPlan:
    name: str
    settings: ModbusSettings
    endpoint: Endpoint
    interval: int
    devices: Sequence[DevicePlan]
    health_column: int
    points: Sequence[Point]
    opener: Callable[["ModbusPlan"], Source]

    @property
    def address(self) -> str:
        return str(self.endpoint)

    def open(self) -> Source:
        return self.opener(self)


def plan_source(
    name: str, settings: ModbusSettings, context: PlanContext, opener: Callable[[ModbusPlan], Source]
) -> ModbusPlan:
    where: Where = ("sources", name)
    interval = settings.interval or context.scan
    try:
        endpoint = parse_url(settings.url, context.folder)
    except InputError as error:
        context.mistake((*where, "url"), str(error))
        endpoint = Endpoint("tcp", "")
    if not settings.devices:
        context.mistake((*where, "devices"), "list at least one device")

    points: list[Point] = []
    devices: dict[str, DevicePlan] = {}
    for place, device, instrument in _with_presets(settings.devices, where, context):
        link = f"{name}.{device.name or f'unit{device.id}'}"
        if link in devices:
            same = f"the name '{device.name}'" if device.name else f"the id {device.id} and no name"
            context.mistake(place, f"another device of this source has {same}; merge them, or name them differently")
            continue
        if device.id not in endpoint.units:
            context.mistake((*place, "id"), "unit 0 is the broadcast address of a serial bus, and never answers")
        first = len(points)
        items = _plan_points(device, link, interval, place, points, context)
        if instrument:
            points[first:] = [replace(point, instrument=instrument) for point in points[first:]]
        devices[link] = DevicePlan(link, len(points), device, items)
        points += health_points(link, place, interval, parent=name)
    health_column = len(points)
    points += health_points(name, where, interval)
    return ModbusPlan(name, settings, endpoint, interval, list(devices.values()), health_column, points, opener)


def _with_presets(
    devices: Sequence[DeviceSettings], where: Where, context: PlanContext
) -> Iterator[tuple[Where, DeviceSettings, str]]:
    presets: dict[str, Instrument | None] = {}
    for index, device in enumerate(devices):
        place, instrument = (*where, "devices", index), ""
        if device.instrument is not None:
            if device.instrument not in presets:
                presets[device.instrument] = read_instrument(device.instrument, (*place, "instrument"), context)
            if (preset := presets[device.instrument]) is None:
                continue
            device, instrument = apply_preset(device, preset, place, context), preset.description
        elif device.pick is not None:
            context.mistake((*place, "pick"), "`pick` chooses among a preset's points, and there is no `instrument`")
        if not device.points and not device.pick:
            context.mistake(place, f"unit {device.id} has nothing to read; give it `points` or an `instrument`")
        yield place, device, instrument


def _plan_points(
    device: DeviceSettings, link: str, source_interval: int, place: Where, points: list[Point], context: PlanContext
) -> dict[int, list[Item]]:
    """Appends the device's points to `points`."""
    too_fast = f"this is shorter than the source's interval, {format_duration(source_interval)}; shorten that too"
    if device.interval and device.interval < source_interval:
        context.mistake((*place, "interval"), too_fast)
    items: dict[int, list[Item]] = {}
    for name, point in device.points.items():
        where = (*place, "points", name)
        tag = f"{device.name}.{name}" if device.name else name
        if point.interval and point.interval < source_interval:
            context.mistake((*where, "interval"), too_fast)
        interval = point.interval or device.interval or source_interval
        address, extremes = "", None
        try:
            item, point = _item(tag, len(points), point, device)
        except InputError as error:
            context.mistake(where, f"{tag}: {error}")
        else:
            items.setdefault(interval, []).append(item)
            address = f"unit {device.id}, {item.field}"
            extremes = None if item.factor else item.field.extremes()
        # A faulty point keeps its tag, so that those who use the tag raise no further mistakes.
        points.append(Point(tag, point, where, interval, address, link, text=point.type == "string", extremes=extremes))
    return items


def _item(tag: str, column: int, point: ModbusPoint, device: DeviceSettings) -> tuple[Item, ModbusPoint]:
    """What the driver reads, and the settings that the engine gets."""
    field = _field(point, device)
    span, factor = field.span, None
    if point.factor:
        factor = _word(field.table, point.factor.address, point.factor.type, device), point.factor
        span = _covering(field.span, factor[0].span)
    status, clearing = [], []
    for rule in point.status:
        table = rule.table or field.table
        word = _word(table, rule.address, "bool" if table in BIT_TABLES else rule.type, device)
        numbers = [rule.bad, rule.uncertain, *rule.bad_values, *rule.good_values]
        if not (rule.bad or rule.uncertain or rule.bad_values or rule.good_values):
            raise InputError("a status needs `bad`, `uncertain`, `bad_values` or `good_values`")
        if max(numbers) >> (1 if table in BIT_TABLES else 16 * word.words):
            raise InputError(f"0x{max(numbers):X} does not fit the status at {word}")
        status.append((word, rule))
        clearing.append(_clearing(rule, table, device))
    for needed in (span, *(word.span for word, _ in status), *filter(None, clearing)):
        if device.wide_registers and any(
            _is_wide(needed.table, address, device) != needed.wide for address in range(needed.address, needed.end)
        ):
            raise InputError(f"{needed} lies only partly in `wide_registers`")
        if needed.end > 65536:
            raise InputError(f"{needed} runs past the last address, 65535")

    sentinels = [raw for written in point.sentinel if math.isfinite(raw := field.raw_sentinel(written))]
    hidden = factor is not None or field.bit is not None or field.bcd or field.type in ("int64", "uint64")
    if point.sentinel:
        point = point.model_copy(update={"sentinel": [] if hidden else [float(raw) for raw in sentinels]})
    own_sentinels = tuple(sentinels) if hidden else ()
    return Item(tag, column, field, span, factor, tuple(status), own_sentinels, tuple(clearing)), point


def _is_wide(table: str, address: int, device: DeviceSettings) -> bool:
    return table not in BIT_TABLES and any(address in address_range(text) for text in device.wide_registers)


def _word(table: str, address: int, name: str, device: DeviceSettings) -> Field:
    """A status or a factor. It fills a wide register."""
    wide = _is_wide(table, address, device)
    return Field(table, address, name.replace("16", "32") if wide else name, device.order, wide=wide)


def _clearing(rule: StatusSettings, status_table: str, device: DeviceSettings) -> Span | None:
    if (read := rule.cleared_by) is None:
        return None
    table = read.table or status_table
    return Span(table, read.address, read.count, _is_wide(table, read.address, device))


def _covering(value: Span, factor: Span) -> Span:
    if value.address < factor.end and factor.address < value.end:
        raise InputError("the factor's address lies inside the value")
    first = min(value.address, factor.address)
    span = Span(value.table, first, max(value.end, factor.end) - first, value.wide)
    if span.count > (most := 2 * MOST_REGISTERS // span.cell):
        raise InputError(f"value and factor must come in one read, and {span} is over {most} registers")
    return span


def _field(point: ModbusPoint, device: DeviceSettings) -> Field:
    if point.address is None:
        raise InputError("`address` is missing")
    if point.address > 65535:
        raise InputError(f"addresses end at 65535{numbering_hint(point.address)}")
    table = point.table or device.table
    if table in BIT_TABLES:
        if point.type not in (None, "bool"):
            raise InputError(f"the table '{table}' holds single bits, not {point.type}; registers are holding or input")
        _refuse(point, ("bit", "byte", "length", "factor"), f"the table '{table}'")
        return Field(table, point.address, "bool")
    wide = _is_wide(table, point.address, device)
    if point.type == "string":
        if point.length is None:
            raise InputError("a string needs its `length`, in registers")
        _refuse(point, ("bit", "byte", "factor", "sentinel", "unit", "range"), "a string")
        if wide and point.length > MOST_REGISTERS // 2:
            raise InputError(f"one read holds at most {MOST_REGISTERS // 2} wide registers")
        return Field(table, point.address, "string", point.order or "ABCD", length=point.length, wide=wide)
    if point.type == "bool" and point.bit is None:
        raise InputError("a bool in a register needs `bit`, counted from 0")
    name = str(point.type) if point.type not in (None, "bool") else "uint32" if wide else "uint16"
    kind = number_type(name)
    if wide and kind.itemsize < 4:
        raise InputError(f"the type {name} does not fill a register of `wide_registers`, which has 32 bits")
    _refuse(point, ("length", "byte") if kind.itemsize > 1 else ("length",), f"the type {name}")
    if point.bit is not None:
        if kind.kind == "f" or name.startswith("bcd") or point.bit >= 8 * kind.itemsize:
            raise InputError(f"the type {name} has no bit {point.bit}")
        _refuse(point, ("factor",), "a single bit")
    return Field(table, point.address, name, point.order or device.order, point.bit, point.byte == "high", wide=wide)


def _refuse(point: ModbusPoint, keys: Sequence[str], what: str) -> None:
    for key in keys:
        if getattr(point, key) not in (None, []):
            raise InputError(f"`{key}` does not apply to {what}")
