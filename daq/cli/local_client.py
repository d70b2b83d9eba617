"""Answers the logbook's commands from a history on which no daemon runs, through the daemon's own routes."""

import asyncio
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from daq.cli.client import Client
from daq.cli.logs import progress
from daq.history import History
from daq.runtime.recorded import StoppedPlant
from daq.web.application import answer_directly
from daq.web.context import Context


class LocalClient(Client):
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def get(self, path: str, query: Mapping[str, Any] | None = None, *, seconds: float = 30) -> Any:
        return self._answer("GET", path, {key: str(value) for key, value in (query or {}).items() if value is not None})

    def post(self, path: str, body: Mapping[str, Any], *, seconds: float = 30) -> Any:
        return self._answer("POST", path, json.loads(json.dumps(body, ensure_ascii=False).encode(errors="replace")))

    def _answer(self, method: str, path: str, given: dict[str, Any]) -> Any:
        async def ask() -> Any:
            with History(self._folder) as history:
                return await answer_directly(Context(StoppedPlant(history, progress)), method, f"/api/v1/{path}", given)

        return asyncio.run(ask())
