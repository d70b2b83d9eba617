"""Lists commands without importing them, so that `daq --help` answers at once.

A command is a module in `commands` with a docstring, `add_arguments(parser)` and `run(args) -> int`. A package there is
a group of commands, and so is a module with `commands() -> dict[str, Entry]`.
"""

import ast
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Protocol, runtime_checkable


@runtime_checkable
class Command(Protocol):
    def add_arguments(self, parser: ArgumentParser) -> None: ...

    def run(self, args: Namespace) -> int: ...


@dataclass(frozen=True)
class Entry:
    source: Path
    """The file whose docstring is its help."""
    load: Callable[[], "Command | dict[str, Entry]"]

    def help(self) -> str:
        return ast.get_docstring(ast.parse(self.source.read_bytes())) or ""


def commands_in(package: str, folder: Path) -> dict[str, Entry]:
    entries = {path.stem: Entry(path, partial(_load, f"{package}.{path.stem}")) for path in folder.glob("[a-z]*.py")}
    for path in folder.glob("[a-z]*/__init__.py"):
        entries[path.parent.name] = Entry(path, partial(commands_in, f"{package}.{path.parent.name}", path.parent))
    return {name.replace("_", "-"): entries[name] for name in sorted(entries)}


def _load(name: str) -> Command | dict[str, Entry]:
    module = import_module(name)
    return module if isinstance(module, Command) else dict(module.commands())
