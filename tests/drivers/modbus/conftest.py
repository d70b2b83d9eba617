import pytest

from tests.support.modbus_bench import Poller, write_plant
from tests.support.modbus_scripted import ScriptedServer


class Bench:
    def __init__(self, folder):
        self.folder, self.servers, self.pollers = folder, [], []

    async def server(self, scheme="tcp"):
        self.servers.append(await ScriptedServer(scheme).start())
        return self.servers[-1]

    def open(self, server, devices, timeout="20s", **keys):
        """Only a test that stages silence shortens the time-out."""
        self.pollers.append(Poller(write_plant(self.folder, server.url, devices, timeout=timeout, **keys)))
        return self.pollers[-1]


@pytest.fixture
async def bench(tmp_path):
    bench = Bench(tmp_path)
    yield bench
    for poller in bench.pollers:
        await poller.source.close()
    for server in bench.servers:
        await server.stop()


@pytest.fixture
async def server(bench):
    return await bench.server()


@pytest.fixture
async def rtu(bench):
    return await bench.server("rtu+tcp")


@pytest.fixture(params=["tcp", "rtu+tcp"])
async def either(bench, request):
    return await bench.server(request.param)
