"""The dashboard's files."""

import asyncio
import gzip
import hashlib
import mimetypes
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from aiohttp import web

from daq.core.errors import NotFound
from daq.web.context import Call
from daq.web.routing import Routes

FOLDER = Path(__file__).parent.parent / "static"
# A machine's own table of types can be wrong, and browsers run no module of the wrong type.
_TYPES = {".js": "text/javascript", ".mjs": "text/javascript", ".css": "text/css", ".woff2": "font/woff2"}

routes = Routes("pages", "The dashboard")


@dataclass(frozen=True)
class _File:
    content: bytes
    compressed: bytes
    digest: str


@lru_cache(maxsize=512)
def _load(path: Path, version: tuple[int, int]) -> _File:
    content = path.read_bytes()
    return _File(content, gzip.compress(content, mtime=0), hashlib.sha256(content).hexdigest()[:20])


def _find(name: str) -> _File:
    try:
        if any(part[:1] in ("", ".") or "\\" in part for part in name.split("/")):
            raise FileNotFoundError
        found = (FOLDER / name).stat()
        return _load(FOLDER / name, (found.st_mtime_ns, found.st_size))
    except (OSError, ValueError):
        raise NotFound(f"the dashboard has no file '{name[:100]}'") from None


async def _serve(request: web.Request, name: str) -> web.Response:
    """Browsers keep each file but ask whether it has changed, so an upgrade never mixes old and new."""
    file = await asyncio.to_thread(_find, name)
    headers = {"Cache-Control": "no-cache", "ETag": f'W/"{file.digest}"', "Vary": "Accept-Encoding"}
    if file.digest in request.headers.get("If-None-Match", ""):
        return web.Response(status=304, headers=headers)
    body = file.content
    if "gzip" in request.headers.get("Accept-Encoding", "") and len(file.compressed) < len(body):
        body, headers["Content-Encoding"] = file.compressed, "gzip"
    kind = _TYPES.get(Path(name).suffix) or mimetypes.guess_type(name)[0] or "text/plain"
    return web.Response(body=body, headers=headers, content_type=kind, charset="utf-8" if "text/" in kind else None)


@routes.get("/", None, gives={"text/html": str})
async def dashboard(call: Call) -> web.Response:
    """The dashboard. It holds no data, and asks for a login itself."""
    return await _serve(call.request, "index.html")


@routes.get("/static/{file:.+}", None, gives={"*/*": bytes})
async def file(call: Call) -> web.Response:
    """One of the dashboard's files. They are internal, and may change with any release."""
    return await _serve(call.request, call.path["file"])
