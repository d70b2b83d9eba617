"""The simulated plants. Each is a module or package here whose `MODEL` is a `Model`, with config/NAME.yaml."""

import pkgutil
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from daq.core.errors import InputError

if TYPE_CHECKING:
    from daq.simulator.model import Model


def plant_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__))


def model_class(name: str) -> "type[Model]":
    found: type[Model] = import_module(f"{__name__}.{name}").MODEL
    return found


def plant_file(name: str) -> Path:
    """The plant file: in the checkout's config/ when running from one, and otherwise among the installed plants."""
    root = Path(__file__).resolve().parents[3]
    folders = [root / "config"] if (root / "pyproject.toml").is_file() else []
    if installed := find_spec("heliodaq_plants"):
        folders += map(Path, installed.submodule_search_locations or ())
    for folder in folders:
        if (path := folder / f"{name}.yaml").is_file():
            return path
    raise InputError(f"the plant file {name}.yaml is missing from this installation; install heliodaq again")
