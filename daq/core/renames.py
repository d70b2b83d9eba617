"""Which names belong to one series, as the plant file's `was` keys say."""

from collections.abc import Iterable

from daq.core.tags import TAG, TagInfo


class Renames:
    """A rename holds in both directions, through chains, and for the tags under a name, such as `meter.total`."""

    def __init__(self, infos: Iterable[TagInfo]) -> None:
        self._groups: dict[str, tuple[str, ...]] = {}
        for info in infos:
            if info.was:
                names = (info.name, *info.was)
                group = tuple(sorted({other for name in names for other in self._groups.get(name, (name,))}))
                self._groups |= dict.fromkeys(group, group)

    def __bool__(self) -> bool:
        return bool(self._groups)

    def names(self, tag: str) -> tuple[str, ...]:
        """All the names of this series, its own among them."""
        prefix = tag
        while prefix and prefix not in self._groups:
            prefix = prefix.rpartition(".")[0]
        return tuple(name + tag[len(prefix) :] for name in self._groups[prefix]) if prefix else (tag,)

    def unified(self, text: str) -> str:
        """A text in which each tag is spelt the same, whichever of its names it had."""
        return TAG.sub(lambda found: self.names(found[0])[0], text) if self._groups else text
