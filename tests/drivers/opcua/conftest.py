import pytest

from tests.support.opcua_faults import scripted_server  # noqa: F401
from tests.support.opcua_server import opcua_server  # noqa: F401


@pytest.fixture(params=["poll", "subscribe"])
def mode(request):
    return request.param


@pytest.fixture
def no_back_off(monkeypatch):
    monkeypatch.setattr("daq.core.link.FIRST_PAUSE_SECONDS", 0)
