"""What a review of a test finds. A package keeps it in its manifest."""

from dataclasses import dataclass, field

from daq.core.events import Action


@dataclass(frozen=True)
class Finding:
    instrument: str
    text: str
    serious: bool = False
    """Whether it is a warning whatever it is worth."""
    suspects: tuple[str, ...] = ()
    """Redundant sensors, without each of which the result can be computed."""
    overridden: bool = False
    stuck: tuple[tuple[int, int], ...] = ()
    """The stretches in which its reading is in doubt, in order."""

    @property
    def cases(self) -> tuple[str, ...]:
        """The keys of the alternatives that say what it is worth."""
        if self.stuck:
            return (f"stuck {self.instrument}",)
        return ("overrides",) if self.overridden else tuple(f"sensor {tag}" for tag in self.suspects)


@dataclass(frozen=True)
class Alternative:
    """The result in another case than the test's own."""

    key: str
    """The kind of change, or the sensor, that it explains."""
    case: str
    outcome: str
    ratios: dict[str, float | None]
    """Measured over the model, by test."""
    points: dict[str, float | None]
    """By how much each lies above the test's own."""

    @property
    def largest_shift(self) -> float:
        return max((abs(shift) for shift in self.points.values() if shift is not None), default=0.0)


@dataclass(frozen=True)
class Variant:
    """How the case of an alternative differs from the test's own."""

    key: str
    case: str
    entries: list[Action] | None = None
    """The readings and the actions on sensors that count, if they are not the test's."""
    other_plant: bool = False
    """Whether the plant file that has this key measures, in place of the test's."""
    blank_times: tuple[tuple[int, int], ...] = ()
    """Stretches whose readings are left out: those of `blank_tags`, or else all."""
    blank_tags: tuple[str, ...] = ()
    unbroken: bool = False
    """Whether the agreed stops count."""


@dataclass(frozen=True)
class Review:
    findings: list[Finding] = field(default_factory=list)
    alternatives: list[Alternative] = field(default_factory=list)
    variants: list[Variant] = field(default_factory=list)
    """One for each alternative."""

    def cases(self, *keys: str) -> list[Alternative]:
        return [one for one in self.alternatives if one.key in keys]
