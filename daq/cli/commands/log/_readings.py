"""A hand-taken reading as people type and read it. A share is in per cent."""

from daq.cli.acting import number
from daq.cli.client import Client
from daq.cli.terminal import amount
from daq.core.errors import InputError
from daq.core.units import FRACTION, PERCENT


def _unit(client: Client, tag: str) -> str:
    return next((str(signal["unit"]) for signal in client.plant["manual_signals"] if signal["tag"] == tag), "")


def reading_value(client: Client, tag: str, text: str) -> float:
    if not text.endswith("%"):
        return number(text)
    value, unit = number(text[:-1]), _unit(client, tag)
    if unit not in (FRACTION, PERCENT, ""):
        raise InputError(f"'{tag}' is in {unit}, not a share; write its value without %")
    return value if unit == PERCENT else round(value / 100, 12)


def reading_text(client: Client, tag: str, value: float) -> str:
    unit = _unit(client, tag)
    return f"{tag} = {amount(value * 100, '%') if unit == FRACTION else amount(value, unit)}"
