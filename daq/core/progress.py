"""How long work tells its caller how far it has come."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TypeAlias

Advance: TypeAlias = Callable[[int], object]
"""Called with each amount that is done."""
Progress: TypeAlias = Callable[[str, int], AbstractContextManager[Advance]]
"""Called with what the work is, and its whole amount."""


def silent(_what: str, _total: int) -> AbstractContextManager[Advance]:
    return nullcontext(lambda _: None)
