"""Keeps the plant's outputs and recipients of notifications running."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import structlog

from daq.config.plant import Plant
from daq.history.errors import HistoryError
from daq.live import LivePlant, Output
from daq.outputs.kinds import create_output
from daq.outputs.notifying.notifier import forget_recipients
from daq.runtime.tasks import stop

_FINISH_SECONDS = 3
_SECONDS_AFTER_A_CRASH = 10

log = structlog.get_logger()


@dataclass
class RunningOutput:
    definition: object
    output: Output
    task: asyncio.Task[None] | None = None
    crash: str = ""
    """Why the output last failed; each cause is logged once."""
    waiting_to_restart: bool = False

    @property
    def online(self) -> bool | None:
        return False if self.waiting_to_restart else self.output.online

    @property
    def trouble(self) -> str:
        return self.crash if self.waiting_to_restart else self.output.trouble if self.online is False else ""


class Delivery:
    def __init__(self) -> None:
        self.outputs: dict[str, RunningOutput] = {}

    def prepare(self, plant: Plant) -> dict[str, RunningOutput]:
        """The outputs for a plant, with those that are unchanged kept. It raises before anything has changed."""
        wanted = {}
        for name, settings in plant.outputs.items():
            definition, old = (settings, plant.site), self.outputs.get(name)
            same = old and old.definition == definition
            wanted[name] = old if old and same else RunningOutput(definition, create_output(plant, name))
        return wanted

    async def switch_to(self, wanted: dict[str, RunningOutput], live: LivePlant) -> None:
        leaving = {name: old for name, old in self.outputs.items() if wanted.get(name) is not old}
        await _end(leaving)
        self.outputs = wanted
        for name, running in wanted.items():
            running.task = running.task or asyncio.create_task(_keep_running(name, running, live), name=name)
        # Retention would otherwise go on reporting what an output that is gone has not received.
        with suppress(HistoryError):
            await asyncio.to_thread(forget_recipients, live.store, wanted.keys())
            for name in (await asyncio.to_thread(live.cursors.all)).keys() - wanted.keys():
                await asyncio.to_thread(live.cursors.delete, name)

    async def close(self) -> None:
        await _end(self.outputs)


async def _keep_running(name: str, running: RunningOutput, live: LivePlant) -> None:
    while True:
        try:
            await running.output.run(live)
        except Exception as error:  # A fault in one output must not end the daemon.
            cause = str(error) if isinstance(error, HistoryError) else f"the output failed: {type(error).__name__}"
            if cause != running.crash:
                log.exception("output failed", output=name)
            running.crash = cause
        running.waiting_to_restart = True
        await asyncio.sleep(_SECONDS_AFTER_A_CRASH)
        running.waiting_to_restart = False


async def _end(outputs: Mapping[str, RunningOutput]) -> None:
    with suppress(TimeoutError):
        finishing = asyncio.gather(*(running.output.finish() for running in outputs.values()), return_exceptions=True)
        await asyncio.wait_for(finishing, _FINISH_SECONDS)
    await stop(*(running.task for running in outputs.values() if running.task))
