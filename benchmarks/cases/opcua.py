"""10,000 OPC UA values a second from node-opcua, against plain asyncua reads."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.rig import plants
from benchmarks.rig.contest import SERVER_CORE, Peer, contest
from benchmarks.rig.field import OpcUaField
from benchmarks.rig.processes import pin
from benchmarks.rig.results import Figure

SECONDS = 600


def run(folder: Path, seconds: float) -> Iterator[Figure]:
    with OpcUaField(folder, 100).running() as field:
        pin(field.process.pid, SERVER_CORE)
        peer = Peer.script("asyncua reads", "plain_opcua", field.port, folder, target=1 / 3, values_a_field=1000)
        yield from contest(folder, seconds, plants.opcua("a", field.port), [peer])
