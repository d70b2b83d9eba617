"""Sealing a stopped test, fetching its package, and verifying one that is sent."""

import asyncio
import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, cast

from aiohttp import web

from daq.core.catalogue import Catalogue
from daq.core.errors import InputError, NotFound, Refused
from daq.core.times import SECOND, iso, to_datetime
from daq.history.reader import History
from daq.methods.acceptance.analysis import journal
from daq.methods.acceptance.analysis.choosing import setup_of_test
from daq.reports.frame.catalogue import PlantCopy
from daq.web.answers import disposition
from daq.web.context import Call
from daq.web.errors import Denied
from daq.web.routing import Routes
from daq.web.shapes import ActionBody, RequestModel, Shape, Stamp

SEALED = "package.seal"
"""The action that journals a package. Its target is the test."""
MAX_UPLOAD_BYTES = 1 << 30
_UPLOAD_SECONDS = 600
_ZIP, _FOLDER = "application/zip", "packages"

routes = Routes("packages", "Acceptance tests")


class Package(Shape):
    test: str
    time: Stamp
    by: str
    file: str
    """Fetch it from `/api/v1/packages/FILE`."""
    seal: str
    """Give it to the other party apart from the file."""
    verdict: str | None


def _seal(plant: PlantCopy, folder: Path, name: str, file: str, by: str, now: int) -> dict[str, Any]:
    from daq.methods.acceptance.reports.packages import seal_test

    try:
        with History(folder) as history:
            setup = setup_of_test(plant.engine(), history, journal.named(journal.tests_in(history), name))
            (folder / _FOLDER).mkdir(exist_ok=True)
            return seal_test(setup, folder / _FOLDER / file, by, now)
    except InputError as error:
        # Errors with arguments of their own do not survive the way back from the worker.
        raise InputError(str(error)) from None


@routes.post("/api/v1/tests/{name}/seal", "engineer")
async def seal(call: Call, body: ActionBody) -> Package:
    """Seal a stopped test. The package is kept in the history's folder `packages`, and its seal in the journal."""
    live, by, now = call.live, call.author(body), call.now() // SECOND * SECOND
    test = journal.named(await call.read(journal.tests_in, live.history), call.path["name"])
    if test.end is None:
        raise Refused(f"only a stopped test can be sealed, and '{test.name}' is still {test.state}")
    plain = re.sub(r"[^\w.-]", "_", test.name, flags=re.ASCII)
    file = f"{plain}-{to_datetime(now, live.engine.plant.site.timezone):%Y%m%d-%H%M%S}.zip"
    sealed = await call.compute(_seal, PlantCopy.of(live.engine.plant), live.folder, test.name, file, by, now)
    details = {"file": file, "seal": sealed["seal"], "verdict": sealed["verdict"]}
    await call.act(SEALED, test.name, body, details)
    return cast(Package, {"test": test.name, "time": iso(now), "by": by} | details)


@routes.get("/api/v1/packages", "viewer")
async def packages(call: Call) -> list[Package]:
    """The packages that were sealed through the daemon, the latest first."""
    actions = await call.read(call.live.history.actions, None, None, SEALED)
    return [
        cast(Package, {"test": one.target, "time": iso(one.time), "by": one.by, **one.details}) for one in actions[::-1]
    ]


@routes.get("/api/v1/packages/{file}", "engineer", gives={_ZIP: bytes})
async def package(call: Call) -> web.FileResponse:
    """One such package. It holds the plant file, without its secrets."""
    file = call.path["file"]
    path = call.live.folder / _FOLDER / file
    if file not in [one["file"] for one in await packages(call)] or not await call.read(path.is_file):
        raise NotFound(f"there is no package '{file[:120]}'")
    return web.FileResponse(path, headers=disposition(file, True) | {"Content-Type": _ZIP})


class VerifyQuery(RequestModel):
    seal: str | None = None
    """The seal that was given apart from the file."""


class PackageVerdict(Shape):
    outcome: str
    reason: str


class VerifiedPackage(Shape):
    verified: bool
    seal_checked: bool
    test: str | None
    software: str | None
    sealed: str | None
    by: str | None
    seal: str
    rows: int
    verdict: PackageVerdict | None
    """As computed here."""
    sealed_verdict: PackageVerdict | None
    differences: list[str]
    corrections: list[str]
    """Where a method that was corrected since the sealing gives another figure."""
    warnings: list[str]


def _verify(catalogue: Catalogue, path: Path, given_seal: str | None) -> dict[str, Any]:
    from daq.methods.acceptance.reports.packages import verify_package

    try:
        return verify_package(catalogue, path, given_seal).describe(given_seal is not None)
    except InputError as error:
        raise InputError(str(error).replace(str(path), "the file")) from None


@routes.post("/api/v1/packages/verify", "operator", takes=_ZIP)
async def verify(call: Call, query: VerifyQuery) -> VerifiedPackage:
    """Compute a package again, as `daq accept verify` does. The body is the file, of at most 1 GiB."""
    with TemporaryDirectory(prefix="daq-verify-") as folder:
        path = Path(folder, "package.zip")
        async with call.context.exports.passage():
            await _receive(call.request, path)
        return cast(VerifiedPackage, await call.compute(_verify, call.live.engine.plant.catalogue, path, query.seal))


async def _receive(request: web.Request, path: Path) -> None:
    too_large = Denied(413, f"the file is larger than the limit of {MAX_UPLOAD_BYTES >> 20} MiB; use daq accept verify")
    if (request.content_length or 0) > MAX_UPLOAD_BYTES:
        raise too_large
    try:
        async with asyncio.timeout(_UPLOAD_SECONDS):
            with path.open("wb") as file:
                async for piece in request.content.iter_chunked(1 << 20):
                    if file.tell() + len(piece) > MAX_UPLOAD_BYTES:
                        raise too_large
                    await asyncio.to_thread(file.write, piece)
    except TimeoutError:
        raise Denied(408, f"the file did not arrive within {_UPLOAD_SECONDS} s") from None
