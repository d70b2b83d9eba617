"""Heavy libraries that most commands never need."""

import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any


class LazyModule:
    """Stands for a module, and imports it when it is first used."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        return getattr(import_module(self._name), attribute)


@cache
def import_alone(name: str, otherwise: str) -> ModuleType:
    """A module that needs only numpy, without running the packages around it, which take far longer to load.

    A release of the library that is laid out differently still works through `otherwise`, at its full cost.
    """
    if name in sys.modules:
        return sys.modules[name]
    top, *between, _ = name.split(".")
    package = find_spec(top)
    folders = [str(Path(folder, *between)) for folder in (package and package.submodule_search_locations) or ()]
    if (spec := PathFinder.find_spec(name, folders)) and spec.loader:
        with suppress(ImportError, OSError):
            spec.loader.exec_module(module := module_from_spec(spec))
            # A compiled module enters itself, and its package would then not bind it when that is loaded after all.
            sys.modules.pop(name, None)
            return module
    return import_module(otherwise)


pa, pc, arrow_csv, parquet = map(LazyModule, ("pyarrow", "pyarrow.compute", "pyarrow.csv", "pyarrow.parquet"))
