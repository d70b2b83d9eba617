"""The driver against an independent implementation."""

import asyncio
import os

import pytest

from daq_modbus.wire import Wire
from tests.support.modbus_bench import registers
from tests.support.modbus_server import rtu_server, tcp_server, words

COILS = [int(index % 3 == 0) for index in range(2003)]


@pytest.fixture(params=["tcp", "serial"])
def real(request, tmp_path):
    with tcp_server() if request.param == "tcp" else rtu_server(tmp_path) as server:
        yield server


async def test_all_four_tables_in_full_blocks(bench, real):
    real.set(1, "holding", 0, words(">100f", *(index + 0.5 for index in range(100))))
    real.set(1, "input", 65535, [-112])
    real.set(1, "coil", 5, COILS)
    real.set(1, "discrete", 9, [1, 0])
    floats = {f"v{index}": {"address": 2 * index, "type": "float32"} for index in range(100)}
    coils = {f"c{index}": {"table": "coil", "address": 5 + index} for index in range(len(COILS))}
    others = {
        "last": {"table": "input", "address": 65535, "type": "int16"},
        "on": {"table": "discrete", "address": 9},
        "off": {"table": "discrete", "address": 10, "type": "bool"},
    }
    bus = await bench.open(real, [{"id": 1, "points": floats | coils | others}]).poll()
    assert bus.values(*floats) == [index + 0.5 for index in range(100)]
    assert bus.values(*coils) == COILS
    assert bus.values(*others) == [-112, 1, 0]
    real.set(1, "input", 65535, [7])
    await bus.poll()
    assert bus.values("last", "bus.online", "bus.unit1.errors") == [7, 1, 0]


async def test_a_serial_adaptor_is_unplugged_and_returns(bench, tmp_path):
    def terminals():
        return [fd for fd in os.listdir("/proc/self/fd") if "/pts/" in os.path.realpath(f"/proc/self/fd/{fd}")]

    before = terminals()
    with rtu_server(tmp_path) as server:
        server.set(1, "holding", 0, [5])
        bus = await bench.open(server, [{"id": 1, "points": registers(0)}], guard="10ms").poll()
        assert (bus["r0"], len(terminals())) == (5, len(before) + 1)
    await bus.poll(3)
    assert (bus.quality("r0"), bus["bus.online"], terminals()) == ("bad no-reply", 0, before)
    assert "no such file" in bus.cause("r0")
    with rtu_server(tmp_path) as server:
        server.set(1, "holding", 0, [6])
        await bus.poll(after=30)
        assert bus.values("r0", "bus.online") == [6, 1]


async def test_two_spellings_of_a_serial_port_share_it(bench, tmp_path):
    with rtu_server(tmp_path) as server:
        server.set(1, "holding", 0, [5, 6])
        first = await bench.open(server, [{"id": 1, "points": registers(0)}]).poll()
        server.url = f"serial://{(tmp_path / 'ttyB').resolve()}?parity=E"
        second = await bench.open(server, [{"id": 1, "points": registers(1)}]).poll()
        await first.poll()
        assert (first["r0"], second["r1"]) == (5, 6)


@pytest.mark.parametrize("noise", [b"\x00", b"\xff"])
async def test_a_stray_byte_on_a_serial_line_does_not_cost_the_reply(bench, tmp_path, monkeypatch, noise):
    with rtu_server(tmp_path) as server, open(os.open(tmp_path / "ttyA", os.O_WRONLY | os.O_NOCTTY), "wb", 0) as line:
        send = Wire.send

        def after_noise(wire, frame):
            line.write(noise)
            asyncio.get_running_loop().call_later(0.02, send, wire, frame)

        monkeypatch.setattr(Wire, "send", after_noise)
        server.set(1, "holding", 0, [5, 0, 6])
        bus = await bench.open(server, [{"id": 1, "points": registers(0, 2)}]).poll()
        assert bus.values("r0", "r2", "bus.unit1.errors") == [5, 6, 0]
