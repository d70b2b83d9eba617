"""What a review of a test finds. A package keeps it in its manifest."""

from dataclasses import dataclass, field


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
class Review:
    findings: list[Finding] = field(default_factory=list)
    alternatives: list[Alternative] = field(default_factory=list)

    def cases(self, *keys: str) -> list[Alternative]:
        return [one for one in self.alternatives if one.key in keys]
