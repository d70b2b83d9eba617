"""A real engine and history behind `LivePlant`, scanned by hand, and outputs that run against it."""

import asyncio
from contextlib import asynccontextmanager

from daq.core.block import Block
from daq.core.events import Action
from daq.core.times import SECOND
from daq.engine.engine import Engine
from daq.history import HistoryWriter
from daq.outputs.kinds import create_output
from daq.runtime.plants import parse_plant
from tests.support.plants import NOON, plant_text, readings


class HandScannedPlant:
    """Its clock moves by one second a scan. With `storing` false the disk is full."""

    def __init__(self, folder, text, start=NOON):
        self.folder, self._path = folder / "data", folder / "plant.yaml"
        self.writer = HistoryWriter(self.folder)
        self.history, self.store, self.cursors = self.writer.history, self.writer.store, self.writer.cursors
        self.time = self.writer.last_time or start
        self.scanning = self.storing = True
        self.troubles, self.texts = {}, {}
        self.engine = None
        self._listeners, self._commit = [], asyncio.Event()
        self.reload(text)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.writer.close()

    def reload(self, text):
        engine = Engine(parse_plant(text.encode(), self._path))
        if self.engine:
            engine.restore(self.engine.save())
        self.engine, self.latest, site = engine, Block.empty(engine.tags), engine.plant.site
        infos = [engine.infos[tag] for tag in engine.tags]
        self.writer.record_revision(text=text, site=site.name, zone=site.timezone, tags=infos)

    def now(self):
        return self.time

    def listen(self, listener):
        self._listeners.append(listener)
        return lambda: self._listeners.remove(listener)

    async def committed(self):
        await self._commit.wait()

    def scan(self, **columns):
        raw = readings(start=self.time + SECOND, **columns).select(self.engine.raw_tags)
        self.time = int(raw.times[-1])
        results, events = self.engine.step(raw)
        self.latest = results.rows(-1, None)
        self.commit(raw, results, events)
        return results

    def act(self, kind, target, by="ana", comment="", **details):
        actions = [Action(self.time, kind, target, by, comment, details)]
        self.commit(events=self.engine.step(Block.empty(()), actions)[1], actions=actions)

    def commit(self, raw=None, results=None, events=(), actions=()):
        for listener in list(self._listeners):
            listener(events)
        if self.storing:
            self.writer.append(raw, results, events, actions)
            self._commit.set()
            self._commit = asyncio.Event()

    @asynccontextmanager
    async def output(self, name, finish=True, prepare=None):
        """Runs the plant file's output or recipient of this name."""
        output = create_output(self.engine.plant, name)
        if prepare:
            prepare(output)
        task = asyncio.create_task(output.run(self))
        try:
            yield output
            if finish:
                await asyncio.wait_for(output.finish(), 60)
        finally:
            task.cancel()
            await asyncio.wait([task])
            assert task.cancelled(), task.exception()


def without_pauses(pauses):
    """For `prepare`: notes each pause that the output asks for, and hardly waits."""

    def prepare(output):
        async def pause(seconds):
            pauses.append(seconds)
            await asyncio.sleep(0.01)

        output.pause = pause

    return prepare


def windy_plant(output, alarm="hot"):
    """Stows at once above 20 m/s of `wind`, and has an alarm above 400 degC of `t`."""
    sections = f"""
        alarms:
          {alarm}: {{when: t > 400, priority: high, description: Too hot}}
        stow:
          field:
            wind: {{of: wind}}
            insolation: {{enabled: false}}
            overtemperature: {{enabled: false}}
            freeze: {{enabled: false}}
        outputs:
          out: {{{output}}}
    """
    return plant_text(sections, t="degC", wind="m/s")
