"""Reports: run on request, or written by the daemon each day and month."""

import re
from pathlib import Path
from typing import Any, Literal

from aiohttp import web
from pydantic import ConfigDict, Field

from daq.core.errors import NotFound
from daq.reports.frame.catalogue import PlantCopy, list_reports, run_report
from daq.web.answers import JSON, document_answer
from daq.web.context import Call
from daq.web.routing import Routes
from daq.web.shapes import RequestModel, Shape

_SAVED_TYPES = {"html": "text/html", "csv": "text/csv", "json": JSON}
_SAVED_FILE = re.compile(rf"([\w-]+)/(\w[\w.-]*)\.({'|'.join(_SAVED_TYPES)})")
_ANY_FORMAT = {JSON: Any, "text/html": str, "text/csv": str}

routes = Routes("reports", "Reports")


class ReportOption(Shape):
    name: str
    help: str
    kind: Literal["text", "number", "integer", "duration", "time", "flag"]
    default: str | None
    choices: list[str]


class ReportKind(Shape):
    name: str
    title: str
    description: str
    options: list[ReportOption]


@routes.get("/api/v1/reports", "viewer")
async def reports(call: Call) -> list[ReportKind]:
    """The reports that apply to this plant, with their options."""
    index = call.context.index
    if "reports" not in index.kept:
        index.kept["reports"] = await call.compute(list_reports, PlantCopy.of(index.engine.plant))
    return list(index.kept["reports"])


class ReportQuery(RequestModel):
    model_config = ConfigDict(extra="allow")

    format: Literal["json", "document", "csv", "html", "text"] = "json"
    """`json` is the results, as `--json` gives them. `document` is the page's content, for a client to draw."""
    table: str = ""
    """For `csv`: which of the document's `tables`. Default: the first."""
    narrow: bool = False
    """For `document`: draw the plots for a phone."""


@routes.get("/api/v1/reports/{name}", "viewer", gives=_ANY_FORMAT | {"text/plain": str})
async def report(call: Call, query: ReportQuery) -> web.Response:
    """Run a report.

    Give its options as further parameters, such as `day=2024-06-01`, `system=field` or `today=true`. One report runs at
    a time, and eight may wait.
    """
    live, options = call.live, query.model_dump(exclude={"format"}, exclude_defaults=True)
    plant = PlantCopy.of(live.engine.plant)
    made = await call.compute(run_report, plant, live.folder, call.path["name"], options, query.format, call.now())
    return document_answer(made.content, made.media_type, made.file_name)


class SavedQuery(RequestModel):
    kind: str = ""
    """`daily` or `monthly`."""
    limit: int = Field(default=400, ge=1, le=20_000)


class SavedReport(Shape):
    kind: str
    period: str
    """Such as `2024-06-01` or `2024-06`."""
    files: dict[str, str]
    """The path to fetch, by format: `html`, `csv`, `json`."""


@routes.get("/api/v1/saved-reports", "viewer")
async def saved_reports(call: Call, query: SavedQuery) -> list[SavedReport]:
    """The reports that the daemon has written by itself, the latest first."""
    found = await call.read(_saved, call.live.folder / "reports")
    return [each for each in found if query.kind in ("", each["kind"])][: query.limit]


def _saved(folder: Path) -> list[SavedReport]:
    found: dict[tuple[str, str], dict[str, str]] = {}
    for path in folder.glob("*/*"):
        if name := _SAVED_FILE.fullmatch(path.relative_to(folder).as_posix()):
            found.setdefault((name[2], name[1]), {})[name[3]] = f"/api/v1/saved-reports/{name[0]}"
    return [SavedReport(kind=kind, period=period, files=found[period, kind]) for period, kind in sorted(found)[::-1]]


@routes.get("/api/v1/saved-reports/{kind}/{file}", "viewer", gives=_ANY_FORMAT)
async def saved_report(call: Call) -> web.Response:
    """One file of such a report."""
    relative = f"{call.path['kind']}/{call.path['file']}"
    try:
        if not (name := _SAVED_FILE.fullmatch(relative)):
            raise FileNotFoundError
        content = await call.read((call.live.folder / "reports" / relative).read_bytes)
    except OSError:
        raise NotFound(f"there is no saved report '{relative[:100]}'") from None
    return document_answer(content, _SAVED_TYPES[name[3]], call.path["file"])
