"""What a folder declares about its kind of output or notification, and how an output is made from that."""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from daq.config.base import SecretText
from daq.config.plant import Plant
from daq.config.sections import Variant
from daq.core.errors import InputError

if TYPE_CHECKING:
    from daq.live import Output


@dataclass(frozen=True, kw_only=True)
class OutputKind(Variant):
    section: str = "outputs"
    output: str
    """The class, as `module:Class`, which takes a name and settings. It is imported only when the kind is in use."""


def create_output(plant: Plant, name: str) -> "Output":
    """Makes an output, which connects to nothing yet. Raises `InputError` for a secret that is unset or unusable.

    Loading a kind's libraries can take seconds: while scans run, call it in a thread.
    """
    settings = plant.outputs[name]
    kind = next(kind for kind in plant.catalogue.of(OutputKind) if isinstance(settings, kind.settings))
    try:
        for _, value in settings:
            if isinstance(value, SecretText):
                value.reveal()
        output: Output = resolve_name(kind.output)(name, settings)
    except InputError as error:
        raise InputError(f"{kind.section}.{name}: {error}") from None
    return output
