"""Finds the units that answer on one link."""

import json
import re
import time
from collections.abc import Mapping
from pathlib import Path

import structlog

from daq.core.errors import InputError, suggest
from daq.core.times import SECOND, parse_duration
from daq_modbus.endpoint import Endpoint, parse_url
from daq_modbus.failures import GATEWAY_CANNOT_REACH, Malformed, NoReply, Refusal, Unreachable
from daq_modbus.fields import Span
from daq_modbus.link import Link, LinkOptions
from daq_modbus.wire import Request

DEFAULTS = {"units": "1-247", "timeout": "200ms", "address": "0", "echo": "false"}
PROGRESS_SECONDS = 5.0

log = structlog.get_logger()


async def browse(url: str, options: Mapping[str, str]) -> str:
    for key in options:
        if key not in DEFAULTS:
            hint = suggest(key, DEFAULTS) or f"; the options are {', '.join(DEFAULTS)}"
            raise InputError(f"unknown Modbus option '{key}'{hint}")
    chosen = DEFAULTS | dict(options)
    endpoint = parse_url(url, Path())
    units = _units(chosen["units"], endpoint)
    timeout = parse_duration(chosen["timeout"]) / SECOND
    if not timeout:
        raise InputError("timeout must be longer than zero")
    if not re.fullmatch(r"[0-9]{1,5}", chosen["address"]) or (address := int(chosen["address"])) > 65535:
        raise InputError(f"address must be a number from 0 to 65535, not '{chosen['address']}'")
    if chosen["echo"] not in ("true", "false"):
        raise InputError(f"echo must be true or false, not '{chosen['echo']}'")

    # No guard time: each request goes to another unit, whose id is in the reply.
    link_options = LinkOptions(endpoint, guard=0.0, echo=chosen["echo"] == "true")
    link = Link.join(link_options)
    found: dict[int, tuple[str, str]] = {}
    noise, reported_at = "", time.monotonic()
    try:
        for unit in units:
            try:
                found[unit] = await _try_unit(link, link_options, unit, address, timeout)
            except NoReply as failure:
                noise = f"; unit {unit}: {failure}" if failure.damaged else noise
            if time.monotonic() - reported_at > PROGRESS_SECONDS:
                reported_at = time.monotonic()
                log.info("browsing", unit=unit, last=units[-1], found=list(found))
    except Unreachable as failure:
        raise InputError(str(failure)) from None
    finally:
        await link.leave(link_options)
    if not found:
        check = "the wiring, baud and parity" if endpoint.serial else "whether it speaks tcp:// or rtu+tcp://"
        raise InputError(
            f"none of the units {chosen['units']} answers at {endpoint} in {chosen['timeout']}{noise}; check {check}"
        )
    return _as_yaml(link_options, address, found, all_answer=len(found) == len(units) > 20)


def _units(text: str, endpoint: Endpoint) -> list[int]:
    units: set[int] = set()
    for part in text.replace(" ", "").split(","):
        found = re.fullmatch(r"([0-9]{1,3})(?:-([0-9]{1,3}))?", part)
        first, last = (int(found[1]), int(found[2] or found[1])) if found else (-1, -1)
        if first not in endpoint.units or last not in endpoint.units or first > last:
            raise InputError(f"units must be ids from {endpoint.units[0]} to 255, as in 1-10,17; not '{text}'")
        units.update(range(first, last + 1))
    return sorted(units)


async def _try_unit(link: Link, link_options: LinkOptions, unit: int, address: int, timeout: float) -> tuple[str, str]:
    """The table to start from, and what the unit said. A refusal also shows that it is there."""
    said = ""
    for table in ("holding", "input"):
        try:
            data = await link.read(link_options, Request(unit, Span(table, address, 1)), timeout)
        except (Refusal, Malformed, NoReply) as failure:
            if isinstance(failure, NoReply) or (isinstance(failure, Refusal) and failure.code in GATEWAY_CANNOT_REACH):
                if not said:
                    raise failure if isinstance(failure, NoReply) else NoReply(str(failure)) from None
            else:
                said = f"answers, but not at this address ({failure})"
        else:
            return table, f"reads {int.from_bytes(data)} (0x{data.hex().upper()})"
    return "holding", said


def _as_yaml(link_options: LinkOptions, address: int, found: Mapping[int, tuple[str, str]], *, all_answer: bool) -> str:
    lines = ["bus:", "  driver: modbus", f"  url: {json.dumps(str(link_options.endpoint))}"]
    if link_options.echo:
        lines.append("  echo: true")
    if all_answer:
        lines.append("  # Every id answers, so this is probably one device that ignores the id. Keep one entry.")
    lines.append("  devices:  # Give each an `instrument`, or replace the sample point with its own.")
    for unit, (table, said) in found.items():
        lines += [f"    - id: {unit}", f"      name: unit{unit}", "      points:"]
        lines.append(f"        {table}_{address}: {{table: {table}, address: {address}, type: uint16}}  # {said}")
    return "\n".join(lines) + "\n"
