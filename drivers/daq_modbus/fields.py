"""Where a value lies in a device, and how its bytes make a number or a text."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq.core.arrays import Floats
from daq.core.errors import InputError
from daq_modbus.settings import BitPattern, FactorSettings, StatusSettings

BIT_TABLES = ("coil", "discrete")
ORDERS = ("ABCD", "CDAB", "BADC", "DCBA")


@cache
def number_type(name: str) -> np.dtype[Any]:
    return np.dtype("uint8" if name == "bool" else name.replace("bcd", "uint")).newbyteorder(">")


def from_bcd(raw: NDArray[Any]) -> Floats:
    """Four bits for each decimal digit. NaN where a digit is above 9."""
    places = np.arange(2 * raw.itemsize)
    digits = (raw[:, None] >> (4 * places).astype(np.uint8) & 0xF).astype(np.int64)
    return np.where((digits > 9).any(axis=1), np.nan, digits @ 10**places)


def numbering_hint(address: int) -> str:
    """The end of a message about an address that looks like a manual's register number."""
    for first, table in ((30001, "input"), (40001, "holding"), (300001, "input"), (400001, "holding")):
        if 0 <= address - first < (9999 if first < 65536 else 65536):
            return f"; a manual's {address} often means {table} {address - first}"
    return ""


@dataclass(frozen=True, slots=True)
class Span:
    """Addresses that are read in one request."""

    table: str
    address: int
    count: int
    wide: bool = False
    """Each address holds 32 bits."""

    @property
    def cell(self) -> int:
        """The bytes that one address takes once it is read: bits are unpacked to one each."""
        return 1 if self.table in BIT_TABLES else 4 if self.wide else 2

    @property
    def end(self) -> int:
        return self.address + self.count

    def __str__(self) -> str:
        return f"{self.table} {self.address}" + (f" to {self.end - 1}" if self.count > 1 else "")


@dataclass(frozen=True, slots=True)
class Field:
    table: str
    address: int
    type: str
    order: str = "ABCD"
    bit: int | None = None
    high_byte: bool = False
    length: int = 0
    wide: bool = False

    @property
    def bcd(self) -> bool:
        return self.type.startswith("bcd")

    @property
    def words(self) -> int:
        """Its size, in 16 bits."""
        return self.length * (1 + self.wide) or (number_type(self.type).itemsize + 1) // 2

    @property
    def count(self) -> int:
        return self.words // (1 + self.wide)

    @property
    def span(self) -> Span:
        return Span(self.table, self.address, self.count, self.wide)

    def positions(self) -> list[int]:
        """Where each byte of the value stands in the reply, highest byte or first character first."""
        if self.table in BIT_TABLES:
            return [0]
        words = list(range(self.words))
        if self.order in ("CDAB", "DCBA"):
            # A text has no highest word: its registers swap in pairs.
            words = [min(word ^ 1, self.words - 1) for word in words] if self.length else words[::-1]
        halves = (1, 0) if self.order in ("BADC", "DCBA") else (0, 1)
        if self.type in ("int8", "uint8"):
            return [halves[0 if self.high_byte else 1]]
        return [2 * word + half for word in words for half in halves]

    def number(self, data: bytes) -> float:
        """Decodes one value on its own. Polls use `Decoder`, which does a device's values at once."""
        raw = np.frombuffer(bytes(data[at] for at in self.positions()), number_type(self.type))
        value = (from_bcd(raw) if self.bcd else raw).tolist()[0]
        return float(value if self.bit is None else value >> self.bit & 1)

    def extremes(self) -> tuple[int, int] | None:
        """The lowest and highest value of a whole number."""
        if self.bit is not None or self.type == "bool":
            return 0, 1
        if self.length or (kind := number_type(self.type)).kind == "f":
            return None
        return (0, 100**kind.itemsize - 1) if self.bcd else (int(np.iinfo(kind).min), int(np.iinfo(kind).max))

    def raw_sentinel(self, written: float) -> float:
        """The raw value that a sentinel means in this type. A whole number stays exact."""
        kind = number_type(self.type)
        bits = 8 * kind.itemsize
        misfit = InputError(f"the sentinel {_spelled(written)} does not fit the type {self.type}")
        if kind.kind == "f" and not isinstance(written, BitPattern):
            with np.errstate(over="ignore"):
                rounded = float(kind.type(written))
            if math.isinf(rounded):
                raise misfit
            return rounded
        if self.bcd and not isinstance(written, BitPattern):
            if written != int(written) or written < 0:
                raise misfit
            written = int(str(int(written)), 16)
        if written != int(written) or not -(1 << bits - 1) <= written < 1 << bits:
            raise misfit
        value: float = np.frombuffer((int(written) % (1 << bits)).to_bytes(kind.itemsize), kind).tolist()[0]
        return value

    def __str__(self) -> str:
        words = f"{self.table} {self.address}"
        if self.table in BIT_TABLES:
            return words
        words += f", {self.type}"
        if self.words > 1 or self.order in ("BADC", "DCBA"):
            words += f" {self.order}"
        if self.type in ("int8", "uint8"):
            words += ", high byte" if self.high_byte else ", low byte"
        return words if self.bit is None else f"{words}, bit {self.bit}"


def _spelled(number: float) -> str:
    return f"0x{number:X}" if isinstance(number, BitPattern) else str(number)


@dataclass(frozen=True, slots=True)
class Item:
    """A point as the driver reads it."""

    tag: str
    column: int
    field: Field
    span: Span
    """The value, with its scale factor if it has one."""
    factor: tuple[Field, FactorSettings] | None = None
    status: tuple[tuple[Field, StatusSettings], ...] = ()
    sentinels: tuple[float, ...] = ()
    """Only the sentinels that the engine cannot see in the value that it gets."""
    clearing: tuple[Span | None, ...] = ()
    """For each status, the read that releases its latched bits."""

    @property
    def plain(self) -> bool:
        """Whether it is a binary number that is delivered as it stands, with no rule to apply."""
        field = self.field
        return field.bit is None and not (field.bcd or field.length or self.factor or self.status or self.sentinels)
