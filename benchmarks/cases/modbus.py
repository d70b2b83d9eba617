"""10,000 Modbus values a second, against Node-RED, a plain pymodbus script and the floor."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from benchmarks.peers import node_red
from benchmarks.rig import plants
from benchmarks.rig.contest import SERVER_CORE, Peer, contest
from benchmarks.rig.field import ModbusField
from benchmarks.rig.processes import pin
from benchmarks.rig.results import Figure

SECONDS = 600
"""The journal is sealed once in this time, so a shorter run leaves that work out."""


def run(folder: Path, seconds: float) -> Iterator[Figure]:
    with ExitStack() as stack:

        def server() -> int:
            field = stack.enter_context(ModbusField(folder).running())
            pin(field.process.pid, SERVER_CORE)
            return field.port

        lines = folder / "node-red.lines"
        peers = [
            Peer("Node-RED", node_red.command(folder / "node-red", server(), lines), lines, target=1 / 4),
            Peer.script("pymodbus and Point", "plain_modbus", server(), folder, target=1 / 4),
            Peer.script("the floor", "floor_modbus", server(), folder),
        ]
        yield from contest(folder, seconds, plants.modbus("a", server()), peers)
