"""Heavy libraries that most commands never need."""

from importlib import import_module
from typing import Any


class LazyModule:
    """Stands for a module, and imports it when it is first used."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        return getattr(import_module(self._name), attribute)


pa, pc, arrow_csv, parquet = map(LazyModule, ("pyarrow", "pyarrow.compute", "pyarrow.csv", "pyarrow.parquet"))
