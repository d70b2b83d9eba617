"""The keys that the catalogue's folders add to the plant file."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, reduce
from typing import Annotated, Any, Generic, TypeVar, get_args

from pydantic import Field, create_model

from daq.config.base import Name, Settings
from daq.config.plant import PlantSettings
from daq.core.catalogue import Catalogue

T = TypeVar("T")
S = TypeVar("S", bound=Settings)


@dataclass(frozen=True)
class Section(Generic[T]):
    """A further key of the plant file."""

    key: str
    annotation: Any
    default: Callable[[], T]
    description: str
    within: type[Settings] = PlantSettings
    """The entries that take the key: the whole file, another folder's section, or the kinds with this base."""

    def of(self, entry: Settings) -> T:
        found: T = getattr(entry, self.key)
        return found


@dataclass(frozen=True, kw_only=True)
class Variant:
    """One `kind` that the entries of a section, such as `systems`, may have."""

    section: str
    settings: type[Settings]

    @property
    def name(self) -> str:
        return str(get_args(self.settings.model_fields["kind"].annotation)[0])


@cache
def plant_model(catalogue: Catalogue) -> type[PlantSettings]:
    """The model of the whole plant file."""
    variants = catalogue.of(Variant)
    fields: dict[str, Any] = {}
    for key in dict.fromkeys(variant.section for variant in variants):
        models = (_extended(catalogue, variant.settings) for variant in variants if variant.section == key)
        entry: Any = Annotated[reduce(operator.or_, models), Field(discriminator="kind")]
        fields[key] = dict[Name, entry], {}
    return _extended(catalogue, PlantSettings, **fields)


def _extended(catalogue: Catalogue, model: type[S], **fields: Any) -> type[S]:
    for section in catalogue.of(Section):
        if issubclass(model, section.within):
            annotation, about = section.annotation, section.description
            if isinstance(annotation, type) and issubclass(annotation, Settings):
                annotation = _extended(catalogue, annotation)
                fields[section.key] = annotation, Field(default_factory=annotation, description=about)
            else:
                fields[section.key] = annotation, Field(section.default(), description=about)
    if not fields:
        return model
    return create_model(model.__name__, __base__=model, __doc__=model.__doc__, __module__=model.__module__, **fields)
