"""Errors that are the user's to fix. They are shown as their text, never as a traceback."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


class InputError(Exception):
    """Bad input or usage. The message names the cause; a command ends with status 2."""


class Refused(InputError):
    """An action that the present state does not allow."""


class NotFound(InputError):
    """A request for a tag, an alarm or a test that does not exist."""


@dataclass(frozen=True, order=True)
class Mistake:
    file: str
    line: int
    """Counted from 1; 0 when it concerns the whole file."""
    message: str
    remark: bool = False
    """It is worth a warning, but nothing was left out for it."""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.message}" if self.line else f"{self.file}: {self.message}"


class FileMistakes(InputError):
    def __init__(self, mistakes: Iterable[Mistake]) -> None:
        self.mistakes = sorted(set(mistakes))
        super().__init__("\n".join(map(str, self.mistakes)))


def closest(word: str, choices: Iterable[str]) -> str | None:
    by_lower_case = {choice.lower(): choice for choice in choices}
    found = get_close_matches(word.lower()[:200], by_lower_case, n=1, cutoff=0.7)
    return by_lower_case[found[0]] if found else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, if any is near."""
    found = closest(word, choices)
    return f"; did you mean '{found}'?" if found else ""
