"""What the commands that mark a test share. They go through the daemon, or write to a history that has none."""

import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from daq.catalogue import CATALOGUE
from daq.cli.client import Client, add_author, add_connection, author, part
from daq.core.block import Block
from daq.core.errors import InputError
from daq.core.events import Action
from daq.core.phrases import strip_control_characters
from daq.core.times import MILLISECOND, parse_time
from daq.engine.engine import Engine
from daq.history import History, HistoryWriter
from daq.history.errors import HistoryInUse
from daq.history.plants import stored_plant
from daq.methods.acceptance.analysis import journal
from daq.methods.acceptance.analysis.planning import worth_at_start
from daq.methods.acceptance.analysis.setup import system_under_test
from daq.methods.acceptance.analysis.starting import notices_at_start
from daq.runtime.plants import read_plant
from daq.runtime.resume import record_plant, resume


@dataclass(frozen=True)
class OfflineHistory:
    """A history that no daemon is writing to."""

    engine: Engine
    writer: HistoryWriter

    def act(self, kind: str, target: str, args: Namespace, details: Callable[[], Mapping[str, Any]]) -> None:
        """`details` is called again once the plant is recorded, so that a refused action records nothing."""
        engine, writer, who = self.engine, self.writer, author(args)
        resume(engine, writer.history)
        now = max(time.time_ns() // MILLISECOND * MILLISECOND, writer.last_time or 0)
        engine.check(Action(now, kind, target, who["by"], who["comment"], details()))
        record_plant(writer, engine)
        action = Action(now, kind, target, who["by"], who["comment"], details())
        _, events = engine.step(Block.empty(engine.raw_tags), [action])
        writer.append(events=events, actions=[action], state=engine.save())


@contextmanager
def offline(args: Namespace) -> Iterator[OfflineHistory | None]:
    """None if the daemon must be asked."""
    plant_file: Path | None = getattr(args, "plant", None)
    writer = None
    if args.data and not args.url:
        with History(args.data) as history:
            plant = read_plant(plant_file) if plant_file else stored_plant(CATALOGUE, history)
        try:
            writer = HistoryWriter(args.data, plant.settings.history)
        except HistoryInUse:
            writer = None
    if writer is None:
        if plant_file:
            raise InputError("--plant is for a history without a daemon; a daemon freezes the plant that it runs")
        yield None
        return
    with writer:
        yield OfflineHistory(Engine(plant), writer)


def add_mark_arguments(parser: ArgumentParser, comment: str = "a remark for the report") -> None:
    parser.add_argument("name", metavar="NAME", help="the test's name")
    add_connection(parser)
    parser.add_argument("--at", metavar="TIME", help="an earlier time; in the site's zone unless it has an offset")
    add_author(parser, comment)


def mark(args: Namespace, verb: str) -> int:
    system = getattr(args, "system", None)
    with offline(args) as alone:
        if alone:
            test = _mark_offline(alone, args, verb, system)
            if verb == "start":
                chosen = system_under_test(alone.engine, system)
                test["worth"] = worth_at_start(alone.engine, alone.writer.history, chosen)
                test["notices"] = notices_at_start(alone.engine, alone.writer.history, args.name)
        else:
            body = author(args) | {"at": args.at, "system": system, "tests": getattr(args, "tests", None)}
            test = Client.of(args).post(f"tests/{part(args.name)}/{verb}", body)
    ended = f" to {test['end']}" if test["end"] else ""
    print(strip_control_characters(f"{test['name']} is {test['state']}: {test['system']}, from {test['start']}{ended}"))
    if "worth" in test:
        print("\n".join(map(strip_control_characters, [test["worth"], *test["notices"]])))
    return 0


def _mark_offline(alone: OfflineHistory, args: Namespace, verb: str, system: str | None) -> dict[str, Any]:
    history, zone = alone.writer.history, alone.engine.plant.site.timezone
    if not args.at and verb != "note":
        raise InputError(f"no daemon is running on {args.data}, so say with --at when the test was to {verb}")
    when: dict[str, Any] = {"at": parse_time(args.at, zone)} if args.at else {}
    when |= {"tests": list(dict.fromkeys(args.tests))} if getattr(args, "tests", None) else {}

    def details() -> dict[str, Any]:
        if verb != "start":
            return when
        return when | {"system": system_under_test(alone.engine, system).name, "revision": history.revision().number}

    alone.act(f"test.{verb}", args.name, args, details)
    return journal.named(journal.tests_in(history), args.name).describe(zone)
