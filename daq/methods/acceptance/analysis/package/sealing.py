"""Writes a package. Its results come from its own contents, by the path that verification takes."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import orjson

from daq.config.plant import Plant
from daq.core.block import Block
from daq.core.errors import InputError, Refused
from daq.core.times import DAY, iso
from daq.engine.engine import Engine
from daq.methods.acceptance.analysis import recomputing
from daq.methods.acceptance.analysis.choosing import rows_needed
from daq.methods.acceptance.analysis.evaluation import Evaluation, evaluate
from daq.methods.acceptance.analysis.package import manifest as layout
from daq.methods.acceptance.analysis.package.archive import Writer, writing
from daq.methods.acceptance.analysis.package.manifest import Manifest, SealedPlant
from daq.methods.acceptance.analysis.package.rows import to_csv
from daq.methods.acceptance.analysis.review import other_plants, reviewed
from daq.methods.acceptance.analysis.setup import Setup
from daq.methods.acceptance.analysis.variants import OtherPlant

LONGEST_TEST = 400 * DAY
_VALUES_IN_A_FILE = 400_000


def package_tags(setup: Setup, others: Iterable[OtherPlant]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The raw tags that the results and their alternatives depend on, and the tags that are kept row by row."""
    raw = recomputing.sources_of(setup.engine, setup.tags)
    every = dict.fromkeys([*raw, *(tag for other in others for tag in other.sources)])
    return tuple(every), tuple(dict.fromkeys([*raw, *setup.tags]))


def results_json(evaluation: Evaluation) -> bytes:
    return orjson.dumps(evaluation.describe(), option=orjson.OPT_INDENT_2 | orjson.OPT_SERIALIZE_NUMPY)


def seal(
    setup: Setup,
    path: Path,
    by: str,
    now: int,
    page: Callable[[Evaluation], str],
    advance: Callable[[int], object] = lambda _: None,
) -> tuple[str, Evaluation]:
    """Returns the seal. `page` makes the report, and `advance` is told of the nanoseconds done."""
    test, history, plant = setup.test, setup.history, setup.engine.plant
    if test is None or test.end is None:
        what = f"'{test.name}' is still {test.state}" if test else "none is marked"
        raise Refused(f"only a stopped test can be sealed, and {what}; see daq accept start and daq accept stop")
    start, end = rows_needed(setup)
    if end - start > LONGEST_TEST:
        raise InputError(f"a package holds at most {LONGEST_TEST // DAY} days")
    if not any(history.blocks((), start, end, max_values=1)):
        raise InputError(f"the history has no rows from {setup.period}")
    series, others, contents = setup.series, other_plants(setup), {"README.txt": layout.README.encode()}
    files = _place(plant, {}, "", contents).files
    plants = {
        key: _place(other.setup.engine.plant, other.names, f"{layout.OTHER}{number}-", contents)
        for number, (key, other) in enumerate(others.items(), 1)
    }
    manifest = Manifest(
        software=f"heliodaq {version('heliodaq')}",
        sealed=iso(now, setup.zone),
        by=by,
        test=test.name,
        system=setup.system.name,
        rows=(start, end),
        files=files,
        series=orjson.loads(orjson.dumps(series.settings.model_dump(exclude_unset=True), str)) if series else None,
        series_file=layout.MODEL + _plain(series.settings.file) if series else None,
        marks=test.marks,
        log=list(setup.log),
        actions=recomputing.engine_actions(setup.entries.counted, start, end),
        changes=list(setup.changes),
        plants=plants,
        standing=recomputing.readings_at(setup.entries.counted, start),
    )
    with writing(path) as archive:
        engine = recomputing.engine_at(plant, recomputing.state_at(history, plant, start), setup.entries.counted, start)
        contents[layout.STATE] = engine.save()
        contents |= {manifest.series_file: series.content} if series and manifest.series_file else {}
        for name, content in contents.items():
            archive.add(name, content)
        steps = _written(archive, setup, engine, manifest, others.values(), advance)
        with recomputing.ScratchHistory() as scratch:
            evaluation = evaluate(replace(setup, history=scratch.fill(engine, setup.tags, steps)))
            evaluation = reviewed(evaluation, setup, others)
            archive.add(layout.MANIFEST, manifest.model_copy(update={"review": evaluation.review}).as_bytes())
            archive.add(layout.RESULTS, results_json(evaluation))
            archive.add(layout.REPORT, page(evaluation).encode())
        return archive.seal(), evaluation


def _place(plant: Plant, names: Mapping[str, str], prefix: str, contents: dict[str, bytes]) -> SealedPlant:
    """Adds a plant file and the files that it names to the contents."""
    folder = prefix or layout.FILES
    files = {name: f"{folder}{number}-{_plain(name)}" for number, name in enumerate(plant.files, 1)}
    contents[prefix + layout.PLANT] = plant.text.encode()
    contents |= {place: plant.files[name] for name, place in files.items()}
    return SealedPlant(text=prefix + layout.PLANT, files=files, names=dict(names))


def _plain(name: str) -> str:
    return re.sub(r"[^\w.-]+", "_", re.split(r"[/\\]", name)[-1], flags=re.ASCII)[-100:].lstrip(".") or "file"


def _written(
    archive: Writer,
    setup: Setup,
    engine: Engine,
    manifest: Manifest,
    others: Iterable[OtherPlant],
    advance: Callable[[int], object],
) -> Iterator[tuple[Block, Block]]:
    (raw_tags, kept_tags), (reached, end) = package_tags(setup, others), manifest.rows
    most = max(1, _VALUES_IN_A_FILE * len(raw_tags) // len(kept_tags))
    blocks = setup.history.blocks(raw_tags, reached, end, raw=True, max_values=most)
    for number, (raw, results) in enumerate(recomputing.stepped(engine, blocks, manifest.actions), 1):
        archive.add(f"{layout.RAW}{number:05}.csv", to_csv(raw, layout.RAW_SUFFIX))
        archive.add(f"{layout.ROWS}{number:05}.csv", to_csv(results.select(kept_tags), ""))
        advance(int(raw.times[-1]) - reached)
        reached = int(raw.times[-1])
        yield raw, results
