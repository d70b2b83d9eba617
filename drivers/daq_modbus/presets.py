"""Instrument files: the presets that ship, and users' own."""

from pathlib import Path

from daq.config.base import Where
from daq.config.sources import PlanContext
from daq.core.errors import suggest
from daq_modbus.settings import DeviceSettings, Instrument, ModbusPoint, RegisterMap

FOLDER = Path(__file__).with_name("instruments")


def preset_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.yaml"))


def read_instrument(name: str, where: Where, context: PlanContext) -> Instrument | None:
    """Reads a preset or an instrument file, or reports a mistake and returns None."""
    if name.lower().endswith((".yaml", ".yml")):
        content = context.read_file(where, name)
        return None if content is None else context.read_settings(Instrument, content, name)
    names = preset_names()
    if name not in names:
        hint = suggest(name, names) or f"; give a file that ends in .yaml, or one of {', '.join(names)}"
        context.mistake(where, f"unknown instrument '{name}'{hint}")
        return None
    path = FOLDER / f"{name}.yaml"
    return context.read_settings(Instrument, context.keep_file(f"preset:{name}", path.read_bytes()), str(path))


def apply_preset(device: DeviceSettings, preset: Instrument, where: Where, context: PlanContext) -> DeviceSettings:
    """The device as if the preset's keys were written in it."""

    def unknown(name: str, *place: str) -> None:
        hint = suggest(name, preset.points) or f"; it has {', '.join(preset.points)}"
        context.mistake((*where, *place), f"{device.instrument} has no point '{name}'{hint}")

    for name in device.pick or ():
        if name not in preset.points:
            unknown(name, "pick")
    points = {
        name: point
        for name, point in preset.points.items()
        if device.pick is None or name in device.pick or name in device.points
    }
    for name, point in device.points.items():
        if name in points:
            points[name] = _changed(points[name], point)
        elif point.address is None:
            unknown(name, "points", name)
        else:
            points[name] = point
    inherited = {key: getattr(preset, key) for key in RegisterMap.model_fields if key not in device.model_fields_set}
    return device.model_copy(update={**inherited, "points": points})


def _changed(point: ModbusPoint, changes: ModbusPoint) -> ModbusPoint:
    return point.model_copy(update={key: getattr(changes, key) for key in changes.model_fields_set})
