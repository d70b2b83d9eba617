import pytest

from tests.support.opcua_faults import scripted_server  # noqa: F401
from tests.support.opcua_server import node_opcua, opcua_server  # noqa: F401


@pytest.fixture(scope="session")
def _spare_process():
    with node_opcua() as server:
        yield server


@pytest.fixture
def own_server(_spare_process):
    """Not yet started."""
    yield _spare_process
    _spare_process.stop()


@pytest.fixture(params=["poll", "subscribe"])
def mode(request):
    return request.param


@pytest.fixture
def no_back_off(monkeypatch):
    monkeypatch.setattr("daq.core.link.FIRST_PAUSE_SECONDS", 0)
