"""Reads plant files with everything that the catalogue declares."""

from collections.abc import Mapping
from pathlib import Path

from daq.catalogue import CATALOGUE
from daq.config import loader
from daq.config.plant import Plant


def load_plant(path: Path | str) -> Plant:
    """Raises `FileMistakes`. To get mistakes in tags and formulas in the same list, use `Engine(read_plant(path))`."""
    plant = read_plant(path)
    plant.refuse_mistakes()
    return plant


def read_plant(path: Path | str) -> Plant:
    """As much of the plant as is right, with its mistakes."""
    return loader.read_plant(CATALOGUE, path)


def parse_plant(content: bytes, path: Path, files: Mapping[str, bytes] | None = None) -> Plant:
    return loader.parse_plant(CATALOGUE, content, path, files)
