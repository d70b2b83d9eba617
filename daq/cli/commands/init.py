"""Write a commented plant file to start from, and the schema that editors check it with."""

import json
from argparse import ArgumentParser, Namespace
from importlib.resources import files
from pathlib import Path

from daq.catalogue import CATALOGUE
from daq.config.schema import editor_schema
from daq.core.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    about = "the file to write, or a folder for plant.yaml (default: plant.yaml)"
    parser.add_argument("plant", metavar="PLANT", nargs="?", type=Path, default=Path("plant.yaml"), help=about)


def run(args: Namespace) -> int:
    plant: Path = args.plant / "plant.yaml" if args.plant.is_dir() else args.plant
    if plant.exists():
        raise InputError(f"{plant} exists already; give another name")
    plant.parent.mkdir(parents=True, exist_ok=True)
    plant.write_bytes(files("daq.config").joinpath("starter.yaml").read_bytes())
    plant.with_name("plant.schema.json").write_text(json.dumps(editor_schema(CATALOGUE), indent=1) + "\n")
    print(f"Wrote {plant} and its schema. Enter your site and instruments, then:")
    print(f"  daq check {plant}\n  daq probe {plant}\n  daq run {plant} --data history")
    return 0
