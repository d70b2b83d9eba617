"""Write a commented plant file to start from, and the schema that editors check it with.

With --from it is written for a log that you have: a point for each numeric column with its stated unit, the zone and
kind of stamp that agree with the sun, and a collector field if the columns suggest one. Each guess is marked.

Examples:
  daq init
  daq init --from export.csv --latitude 37.09 --longitude -2.36
"""

import json
import os
import shlex
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from typing import Any

import yaml

from daq.catalogue import CATALOGUE
from daq.cli.logs import progress
from daq.config.schema import editor_schema
from daq.core.errors import FileMistakes, InputError
from daq.core.phrases import first_few, strip_control_characters
from daq.engine.engine import Engine
from daq.physics.sun import Sun
from daq.runtime.plants import parse_plant
from daq.runtime.proposal.circuits import propose_field
from daq.runtime.proposal.survey import SOURCE, network_of, survey
from daq.runtime.proposal.text import Proposal, in_one_line
from daq.runtime.proposal.timing import find_timing, zone_at
from daq.tables import SeriesOptions


def add_arguments(parser: ArgumentParser) -> None:
    about = "the file to write, or a folder for plant.yaml (default: plant.yaml)"
    parser.add_argument("plant", metavar="PLANT", nargs="?", type=Path, default=Path("plant.yaml"), help=about)
    parser.add_argument("--from", dest="log", metavar="LOG", type=Path, help="a CSV, logger or spreadsheet file")
    parser.add_argument("--latitude", metavar="X", type=float, help="with --from: degrees north")
    parser.add_argument("--longitude", metavar="Y", type=float, help="with --from: degrees east; west is negative")
    about = """with --from: keys that the log cannot be read without, such as 'time: {format: "%%d/%%m/%%Y %%H:%%M"}'"""
    parser.add_argument("--source", metavar="KEYS", action="append", default=[], help=about)


def run(args: Namespace) -> int:
    plant: Path = args.plant / "plant.yaml" if args.plant.is_dir() else args.plant
    if plant.exists():
        raise InputError(f"{plant} exists already; give another name")
    if not args.log and (args.source or args.latitude is not None or args.longitude is not None):
        raise InputError("--latitude, --longitude and --source go with --from LOG")
    proposal = _propose(args, plant) if args.log else None
    text = proposal.text().encode() if proposal else files("daq.config").joinpath("starter.yaml").read_bytes()
    plant.parent.mkdir(parents=True, exist_ok=True)
    plant.write_bytes(text)
    plant.with_name("plant.schema.json").write_text(json.dumps(editor_schema(CATALOGUE), indent=1) + "\n")
    name = shlex.quote(str(plant))
    if proposal:
        Engine(parse_plant(text, plant))
        _tell(proposal, name)
    else:
        print(f"Wrote {plant} and its schema. Enter your site and instruments, then:")
        print(f"  daq check {name}\n  daq probe {name}\n  daq run {name} --data history")
    return 0


def _propose(args: Namespace, plant: Path) -> Proposal:
    log: Path = args.log
    if args.latitude is None or args.longitude is None:
        raise InputError("--from needs the site's --latitude and --longitude, in degrees north and east")
    if not (abs(args.latitude) <= 90 and abs(args.longitude) <= 180):
        raise InputError("--latitude must lie between -90 and 90, and --longitude between -180 and 180")
    if not log.is_file():
        raise InputError(f"{log}: no such file")
    zone, name = zone_at(args.latitude, args.longitude), strip_control_characters(log.stem).replace("\\", " ")
    site = {"name": name[:100].strip() or "My plant", "latitude": args.latitude, "longitude": args.longitude}
    source: dict[str, Any] = {
        "path": str(log if log.is_absolute() else os.path.relpath(log.resolve(), plant.resolve().parent))
    }
    source |= ({"network": network} if (network := network_of(log)) else {}) | _keys(args.source)
    try:
        found = survey(log, _options(site, source, plant), progress)
    except FileMistakes as error:
        raise InputError(f"{error}\nTo give daq init such a key, add --source 'KEY: VALUE'") from None
    timing = find_timing(found, Sun(args.latitude, args.longitude), zone)
    return Proposal(site | {"timezone": zone.key}, source, found, timing, propose_field(found))


def _keys(texts: list[str]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for text in texts:
        with suppress(yaml.YAMLError):
            if isinstance(found := yaml.load(text, yaml.BaseLoader), dict):
                keys |= found
                continue
        raise InputError("""--source takes keys of a logfile source, as in --source 'decimal: ","'""")
    return keys


def _options(site: dict[str, Any], source: dict[str, Any], path: Path) -> SeriesOptions:
    """The driver checks the keys, and says how it would read the log."""
    sources = {SOURCE: {"driver": "logfile", **source, "points": {"any": {}}}}
    plant = parse_plant(in_one_line({"version": 1, "site": site, "sources": sources}).encode(), path)
    if plant.mistakes:
        raise InputError("--source: " + "; ".join(mistake.message for mistake in plant.mistakes))
    options: SeriesOptions = vars(plant.sources[SOURCE])["options"]
    return options


def _tell(proposal: Proposal, plant: str) -> None:
    timing, field = proposal.timing, proposal.field
    stamps = {"instant": "of samples", "start": "at the start of each interval", "end": "at the end of each interval"}
    print(f"Wrote {plant}, with {len(proposal.log.columns):,} points.")
    print(f"Stamps: {timing.zone or 'in the zone that the file states'}, {stamps[timing.stamp]}; {timing.reason}.")
    if field:
        parts = f" with the subfields {first_few(list(field.circuits), 8)}" * ("" not in field.circuits)
        print(f"System: a {field.kind} field{parts}. Its aperture and fluid are guesses: enter the true ones.")
    else:
        print("System: none, since no columns are named like a field's irradiance, flow, inlet and outlet.")
    print(f'Check the lines that say "guess", then:\n  daq replay {plant} --data history')
    if field:
        print(f"  daq report performance {plant} --data history --by month")
    print("  daq view --data history")
