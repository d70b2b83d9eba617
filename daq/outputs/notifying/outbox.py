"""Keeps what some of a recipient's addresses are still owed, as when a mail server greylists one of them.

The others neither wait for those addresses nor get anything twice, and each address gets its news in order.
"""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeAlias, TypeVar

from daq.core.times import MINUTE
from daq.outputs.base import Undelivered, explain

RETRY_INTERVAL = MINUTE

T = TypeVar("T")


class Rejected(Undelivered):
    """The recipient objects to this message, and may take a shorter one or the next."""


def http_failure(status: int, retry_after: str | None) -> Undelivered:
    return (Rejected if status in (400, 413, 415, 422) else Undelivered)(f"HTTP {status}", retry_after)


@dataclass(frozen=True)
class Receipt:
    """The addresses that did not get a message, each with the server's answer."""

    refused: Mapping[str, str] = field(default_factory=dict)
    deferred: Mapping[str, str] = field(default_factory=dict)
    """Those for which the server asks to be tried again."""

    @property
    def trouble(self) -> str:
        answers = {"refused": self.refused, "deferred": self.deferred}
        return "; ".join(f"{to} is {verb}: {why}" for verb, found in answers.items() for to, why in found.items())


Post: TypeAlias = Callable[[list[T], Sequence[str]], Awaitable[Receipt]]
"""Sends items as one message to these addresses."""


class Outbox(Generic[T]):
    def __init__(
        self, addresses: Sequence[str], merge: Callable[[list[T]], list[T]], owed: Mapping[str, list[T]]
    ) -> None:
        """`merge` keeps what is owed from growing without end. An address that has been removed is owed nothing."""
        self._addresses, self._merge = addresses, merge
        self.owed = {to: items for to, items in owed.items() if to in addresses}
        self._answers: dict[str, str] = {}
        self._tried: int | None = None

    @property
    def trouble(self) -> str:
        return Receipt(deferred={to: self._answers.get(to, "not tried yet") for to in self.owed}).trouble

    def next_time(self, now: int) -> int | None:
        """When `catch_up` is due."""
        if not self.owed:
            return None
        return now if self._tried is None or now < self._tried else self._tried + RETRY_INTERVAL

    def is_due(self, now: int) -> bool:
        return (due := self.next_time(now)) is not None and due <= now

    async def send(self, items: list[T], post: Post[T], now: int) -> str:
        """Returns what is refused for good. If nobody takes the message, it raises and nothing has changed."""
        ready = [to for to in self._addresses if to not in self.owed]
        receipt = await post(items, ready) if ready else Receipt()
        if ready and all(to in receipt.refused or to in receipt.deferred for to in ready):
            raise Undelivered(receipt.trouble)
        if not self.owed:
            self._tried = now
        self.owed |= {to: self._merge([*self.owed.get(to, ()), *items]) for to in (*self.owed, *receipt.deferred)}
        self._answers |= receipt.deferred
        return Receipt(receipt.refused).trouble

    async def catch_up(self, post: Post[T], now: int) -> str:
        """Offers each address all that it is owed, and returns what is refused for good."""
        self._tried = now
        untried, refused = dict(self.owed), dict[str, str]()
        while untried:
            items = next(iter(untried.values()))
            alike = [to for to in untried if untried[to] == items]
            try:
                receipt = await post(items, alike)
            except Rejected as error:
                receipt = Receipt(refused=dict.fromkeys(alike, str(error)))
            except (Undelivered, TimeoutError) as error:
                self._answers |= dict.fromkeys(untried, explain(error))
                break
            refused |= receipt.refused
            self._answers |= receipt.deferred
            for to in alike:
                del untried[to]
                if to not in receipt.deferred:
                    del self.owed[to]
        return Receipt(refused).trouble
