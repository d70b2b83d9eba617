"""The keys of a Modbus source, and of an instrument file."""

import re
from typing import Annotated, Any, Literal
from weakref import WeakValueDictionary

from pydantic import AfterValidator, BeforeValidator, Field, ValidatorFunctionWrapHandler, WrapValidator

from daq.config.base import Duration, Integer, Limits, Name, Number, OneOrMore, Period, Settings, Tag
from daq.config.points import PointSettings
from daq.config.sources import SourceSettings
from daq.core.times import SECOND

MOST_REGISTERS = 125
MOST_BITS = 2000


class BitPattern(int):
    """A number that was written in hexadecimal, and so stands for the bits of a value of any type."""


def _exact(value: Any, as_float: ValidatorFunctionWrapHandler) -> Any:
    text = str(value).strip().replace("−", "-")
    if isinstance(value, BitPattern):
        return value
    if re.fullmatch(r"0[xX][0-9a-fA-F]{1,16}", text):
        return BitPattern(text, 16)
    return int(text) if re.fullmatch(r"[-+]?[0-9]{1,20}", text) else as_float(value)


def address_range(text: str) -> range:
    if text == "all":
        return range(65536)
    found = re.fullmatch(r"([0-9]{1,5}) *[-–] *([0-9]{1,5})", text.strip())
    if not found or not int(found[1]) <= int(found[2]) <= 65535:
        raise ValueError(f"'{text[:40]}' is no range of addresses; write it as 7000-7999, or write all")
    return range(int(found[1]), int(found[2]) + 1)


_lower_case = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)
_upper_case = BeforeValidator(lambda value: value.upper() if isinstance(value, str) else value)

Table = Annotated[Literal["holding", "input", "coil", "discrete"], _lower_case]
Order = Annotated[Literal["ABCD", "CDAB", "BADC", "DCBA"], _upper_case]
WholeType = Literal["int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"]
FloatType = Literal["float16", "float32", "float64"]
BcdType = Literal["bcd16", "bcd32", "bcd64"]
AddressRange = Annotated[str, _lower_case, AfterValidator(lambda text: address_range(text) and text)]
Address = Annotated[Integer, Field(ge=0, le=65535)]
Mask = Annotated[Integer, Field(ge=0, le=0xFFFFFFFF)]


class ClearingSettings(Settings):
    """A read that makes the instrument release the status bits that it latches."""

    address: Address
    """The first address to read, counted from zero."""
    count: Annotated[Integer, Field(ge=1, le=MOST_REGISTERS // 2)] = 1
    """How many bits or registers."""
    table: Table | None = None
    """Default: the status's table."""


class StatusSettings(Settings):
    """A register or bit in which the instrument says whether a reading can be trusted."""

    address: Address
    """Where it is, counted from zero."""
    table: Table | None = None
    """Default: the point's table."""
    type: Annotated[Literal["uint16", "uint32"], _lower_case] = "uint16"
    """Its width, in a table of registers. It has the device's byte order."""
    bad: Mask = 0
    """The reading is bad while any bit of this mask is set."""
    uncertain: Mask = 0
    """The reading is uncertain while any bit of this mask is set."""
    bad_values: OneOrMore[Mask] = []
    """The reading is bad while the status has one of these values."""
    good_values: OneOrMore[Mask] = []
    """The reading is bad unless the status has one of these values."""
    meaning: str = ""
    """Shown with the cause when this status makes the reading bad."""
    cleared_by: ClearingSettings | None = None
    """For bits that latch: a read that is sent after each poll in which this status makes the reading not good."""


class FactorSettings(Settings):
    """A scale factor that the instrument keeps in another register of the point's table."""

    address: Address
    """Where it is, counted from zero. It is always read in one request with the value."""
    kind: Literal["exponent", "decimals", "multiplier", "divisor"]
    """With n in the register, the value is multiplied by 10^n (`exponent`), 10^-n (`decimals`), n or 1/n."""
    type: Annotated[Literal["int16", "uint16", "int32", "uint32", "float32"], _lower_case] = "int16"
    """How n is stored. It has the device's byte order."""
    range: Limits | None = None
    """Lowest and highest valid n. Default: -10 to 10 for a power of ten, otherwise anything but zero."""


class ModbusPoint(PointSettings):
    """One value in a device's registers."""

    address: Annotated[Integer, Field(ge=0)] | None = None
    """As sent on the wire, counted from zero: a manual's 40001 is holding 0. Required, unless a preset gives it."""
    table: Table | None = None
    """Default: the device's table."""
    type: Annotated[Literal[WholeType, FloatType, BcdType, "bool", "string"], _lower_case] | None = None
    """Default: `uint16`; `uint32` in a wide register; `bool` for a coil or a discrete input."""
    order: Order | None = None
    """The order in which the bytes arrive; A is the highest. Default: the device's order, or ABCD for a string."""
    bit: Annotated[Integer, Field(ge=0, le=63)] | None = None
    """Take only this bit of a whole number; 0 is the lowest."""
    byte: Literal["low", "high"] | None = None
    """Which half of the register holds an 8-bit type. Default: `low`."""
    length: Annotated[Integer, Field(ge=1, le=MOST_REGISTERS)] | None = None
    """The registers that a string takes, at two characters each."""
    sentinel: OneOrMore[Annotated[Number, WrapValidator(_exact)]] = []
    """Raw values that mean "no reading", compared before any scaling. Hexadecimal gives the bits, for any type."""
    factor: FactorSettings | None = None
    """A scale factor in another register. It applies before `scale`."""
    status: OneOrMore[StatusSettings] = []
    """Status words that set the reading's quality."""
    interval: Period | None = None
    """Time between reads. Default: the device's interval."""


_points = WeakValueDictionary[int, ModbusPoint]()


def _shared(point: ModbusPoint) -> ModbusPoint:
    """Like devices, and the two plants of a reload, hold equal points once: each takes over a kilobyte."""
    if point.sentinel:  # Equal numbers may be a value and a bit pattern.
        return point
    known = _points.setdefault(hash(repr([(key, getattr(point, key)) for key in point.model_fields_set])), point)
    return known if known == point else point


class RegisterMap(Settings):
    """What a device and an instrument file have in common."""

    table: Table = "holding"
    """The table of the points that name none."""
    order: Order = "ABCD"
    """The byte order of the numbers that name none; A is the highest byte."""
    max_block: Annotated[Integer, Field(ge=1, le=MOST_REGISTERS)] = MOST_REGISTERS
    """The most registers in one read. A wider value is still read whole, so 1 reads each point alone."""
    max_gap: Annotated[Integer, Field(ge=0, le=MOST_REGISTERS)] = 0
    """The most unused registers or bits that a read may cross to reach the next point."""
    wide_registers: OneOrMore[AddressRange] = []
    """The addresses that hold 32 bits each (Enron or Daniel Modbus): `7000-7999`, a list of ranges, or `all`."""
    points: dict[Tag, Annotated[ModbusPoint, AfterValidator(_shared)]] = {}
    """The values to read, by tag. On a device, a preset's name changes only the keys given; another name adds one."""


class Instrument(RegisterMap):
    """A preset: the register map of one model."""

    description: str = ""
    """Maker and model."""
    source: OneOrMore[str] = []
    """The manuals or drivers that the map comes from."""
    checked: str = "not checked on hardware"
    """How the map was verified."""
    notes: OneOrMore[str] = []
    """What to know at commissioning."""


class DeviceSettings(RegisterMap):
    """One unit on the link. Its keys take precedence over its preset's."""

    id: Annotated[Integer, Field(ge=0, le=255)]
    """The unit id, also called the slave address."""
    name: Tag | None = None
    """Put before its tags: `pyr_a` gives `pyr_a.dni`."""
    instrument: str | None = None
    """A preset's name, or the path of an instrument file that ends in `.yaml`."""
    pick: OneOrMore[Name] | None = None
    """The preset's points to read, besides those named in `points`. Default: all."""
    interval: Period | None = None
    """Time between reads. Default: the source's interval."""
    timeout: Period | None = None
    """How long to wait for this unit's reply. Default: the source's timeout."""


class ModbusSettings(SourceSettings):
    """One connection or serial line, and the units on it."""

    url: str
    """`tcp://host:502`, `rtu+tcp://host:port` or `serial:///dev/ttyUSB0?baud=19200&parity=E&stopbits=1`."""
    devices: list[DeviceSettings]
    """The units to read."""
    timeout: Period = SECOND
    """How long to wait for a reply. On a serial line, the time that the bytes take is added."""
    guard: Duration | None = None
    """Silence after a time-out, in which a late reply is discarded. Default: one time-out on RTU, none on TCP."""
    connect_delay: Duration = 0
    """A pause between connecting and the first request."""
    request_delay: Duration = 0
    """A pause between a reply and the next request, to any unit."""
    reconnect_after: Annotated[Integer, Field(ge=1)] = 3
    """Close and reopen the link when this many reads in a row get no answer from any unit."""
    keep_open: bool = True
    """`false` closes the link after each poll, so that another client can use it."""
    echo: bool = False
    """`true` for an adaptor that sends each request back before the reply."""
