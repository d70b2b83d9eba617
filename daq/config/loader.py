"""Reads a plant file. It connects to nothing."""

import json
import os
from collections.abc import Mapping
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Any

from daq.config.base import Where
from daq.config.diagnostics import daemon_points
from daq.config.document import MAX_BYTES, Document, Map, Place
from daq.config.expansion import Expansion
from daq.config.fluids import build_fluid
from daq.config.model_series import model_files
from daq.config.outputs import OutputSettings
from daq.config.plant import EVERYTHING, VERSION, Plant, PlantSettings, mistake_at
from daq.config.sections import Variant, plant_model
from daq.config.site import SiteSettings
from daq.config.sources import PointLists, S, SourcePlan, SourceSettings, driver_names, load_driver
from daq.config.validation import Validation, keys_at, names_in
from daq.core.catalogue import Catalogue
from daq.core.driver import Recording
from daq.core.errors import FileMistakes, Mistake, suggest
from daq.core.times import SECOND

ENVIRONMENT_FILE = "${environment}"
"""Among a plant's files: the variables that it was read with, other than secrets, as JSON."""


def read_plant(catalogue: Catalogue, path: Path | str) -> Plant:
    """As much of the plant as is right, with its mistakes. It raises only if the file cannot be parsed at all."""
    try:
        content = _read(Path(path))
    except OSError as error:
        raise FileMistakes([Mistake(str(path), 0, f"cannot read the plant file: {error.strerror}")]) from None
    return parse_plant(catalogue, content, Path(path))


def parse_plant(catalogue: Catalogue, content: bytes, path: Path, files: Mapping[str, bytes] | None = None) -> Plant:
    """With `files`, as a history or a test package keeps them, nothing is read from the disk or the environment."""
    outputs = {kind.name: kind.settings for kind in catalogue.of(Variant) if issubclass(kind.settings, OutputSettings)}
    document = Document(content, str(path), [name for name, model in outputs.items() if model.url_may_be_secret])
    environment = os.environ if files is None else json.loads(files.get(ENVIRONMENT_FILE, b"{}"))
    expansion = Expansion(document.mistakes, environment)
    loading = _Loading(path, expansion.expand(document.root, Place(str(path), 1), {}), document.mistakes, files)
    if expansion.used:
        loading.files[ENVIRONMENT_FILE] = json.dumps(expansion.used, sort_keys=True).encode()
    settings = loading.read_sections(plant_model(catalogue))
    plans = {name: loading.plan_source(name) for name in settings.sources}
    sources = {name: plan for name, plan in plans.items() if plan}
    fluids = {name: build_fluid(name, fluid, loading) for name, fluid in settings.fluids.items()}
    loading.left_out |= {name for name, fluid in fluids.items() if not fluid}
    for where, name in model_files(settings):
        loading.read_file(where, name)
    polled = [name for name, plan in sources.items() if not isinstance(plan, Recording)]
    own_points = daemon_points(polled, [*settings.outputs, *settings.notifications], settings.scan)
    for name in settings.outputs.keys() & settings.notifications.keys():
        loading.mistake(("notifications", name), "an output has this name too")
    return Plant(
        catalogue=catalogue,
        path=path,
        text=document.text_without_secrets(),
        files=loading.files,
        settings=settings,
        sources=sources,
        intervals=loading.intervals,
        points=[*(point for plan in sources.values() for point in plan.points), *own_points],
        fluids={name: fluid for name, fluid in fluids.items() if fluid},
        mistakes=loading.mistakes,
        left_out=frozenset(loading.left_out),
        tree=loading.tree,
    )


def _read(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(MAX_BYTES + 1)


class _Loading:
    """One load in progress, and the `PlanContext` that drivers get."""

    def __init__(self, path: Path, tree: Map, mistakes: list[Mistake], stored: Mapping[str, bytes] | None) -> None:
        self.tree, self.mistakes = tree, mistakes
        self.folder = path.parent
        self.scan: int = SECOND
        self.timezone: tzinfo = UTC
        self.files: dict[str, bytes] = {}
        self.intervals: dict[str, int] = {}
        self.left_out: set[str] = set()
        self._incomplete: set[Where] = set()
        self._file, self._stored = str(path), stored

    def mistake(self, where: Where, message: str) -> None:
        # A key that was left out for its own mistake looks absent to whoever checks the entry next.
        if where not in self._incomplete:
            self._note(where, message)

    def _note(self, where: Where, message: str) -> None:
        self.mistakes.append(mistake_at(self.tree, self._file, where, message))
        if where[:1] == ("sources",):
            self.left_out.update(str(step) for step in where[1:])

    def validate(self, model: type[S], data: Mapping[str, Any], where: Where) -> S | None:
        def report(path: Where, message: str) -> None:
            self._note((*where, *path), message)
            if len(path) > 2:
                self._incomplete.add((*where, *path[:-1]))

        return Validation(report, self.left_out).run(model, data if isinstance(data, Map) else dict(data))

    def read_file(self, where: Where, name: str) -> bytes | None:
        try:
            content = _read(self.folder / name.replace("\\", "/")) if self._stored is None else self._stored[name]
        except (OSError, KeyError, ValueError) as error:
            self.mistake(where, f"cannot read '{name}': {getattr(error, 'strerror', 'no such file')}")
            return None
        if len(content) > MAX_BYTES:
            self.mistake(where, f"'{name}' is larger than the limit of {MAX_BYTES >> 20} MiB")
            return None
        self.files[name] = content
        return content

    def keep_file(self, name: str, content: bytes) -> bytes:
        return self.files.setdefault(name, (self._stored or {}).get(name, content))

    def read_settings(self, model: type[S], content: bytes, file: str) -> S | None:
        try:
            return read_settings(model, content, file)
        except FileMistakes as error:
            self.mistakes += error.mistakes
            return None

    def read_sections(self, model: type[PlantSettings]) -> PlantSettings:
        version = self.tree.get("version")
        if isinstance(version, str) and version not in (str(VERSION), f"{VERSION}.0"):
            self.mistake(("version",), f"this release reads version {VERSION}, not '{version[:20]}'")
            raise FileMistakes(self.mistakes)
        sources = self.tree.get("sources")
        if isinstance(sources, Map) and not sources:
            self.mistake(("sources",), "name at least one source")
        settings = self.validate(model, self.tree, ())
        if settings is None:
            # A required section is reported as wrong by now. Stand-ins let the others be checked too.
            site = SiteSettings(name="site", latitude=0, longitude=0)
            rest = {"version": VERSION, "site": site, "sources": {}} | self.tree
            self.left_out = set() if "sources" in self.tree else {EVERYTHING}
            settings = Validation(lambda *_: None, self.left_out).run(model, rest | {"site": site})
        if settings is None:
            raise FileMistakes(self.mistakes)
        self.scan, self.timezone = settings.scan, settings.site.timezone
        return settings

    def plan_source(self, name: str) -> SourcePlan | None:
        where, data = ("sources", name), self.tree["sources"][name]
        wanted, known = data.get("driver"), driver_names()
        if wanted not in known:
            problem = f"unknown driver '{wanted}'" if isinstance(wanted, str) else "'driver' is missing"
            hint = suggest(str(wanted), known) or f"; the drivers are {', '.join(known)}"
            self.mistake((*where, "driver") if wanted else where, problem + hint)
            self.left_out.update(names_in(data))
            return None
        driver = load_driver(wanted)
        if data.get("point_list") and not self._add_listed_points(data, driver.settings, where):
            self.left_out.add(EVERYTHING)
            return None
        settings = self.validate(driver.settings, data, where)
        if settings is None:
            return None
        self.intervals[name] = settings.interval or self.scan
        return driver.plan(name, settings, self)

    def _add_listed_points(self, source: Map, model: type[SourceSettings], where: Where) -> bool:
        from daq.config.point_lists import add_points

        known = len(self.mistakes)
        lists = self.validate(PointLists, {"point_list": source["point_list"]}, where)
        if lists is None or len(self.mistakes) > known:
            return False
        by_device = "points" not in model.model_fields
        keys = keys_at(model, {"devices": [{}]}, ("devices", 0, "points", "") if by_device else ("points", ""))
        for settings in lists.point_list:
            try:
                add_points(source, settings, keys, by_device, self, (*where, "point_list"))
            except FileMistakes as error:
                self.mistakes += error.mistakes
        return len(self.mistakes) == known


def read_settings(model: type[S], content: bytes, file: str) -> S:
    """Any other YAML file of ours, under the plant file's rules. Raises `FileMistakes`."""
    settings, _ = read_settings_and_tree(model, content, file)
    return settings


def read_settings_and_tree(model: type[S], content: bytes, file: str) -> tuple[S, Map]:
    """The settings, and the tree with which `mistake_at` can give later mistakes their lines."""
    document = Document(content, file)
    mistakes = document.mistakes
    tree = Expansion(mistakes).expand(document.root, Place(file, 1), {})
    settings = Validation(lambda at, text: mistakes.append(mistake_at(tree, file, at, text)), set()).run(model, tree)
    if mistakes or settings is None:
        raise FileMistakes(mistakes)
    return settings, tree
