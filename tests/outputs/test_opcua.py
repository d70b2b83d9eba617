import shutil
import socket

import pytest
from asyncua import Client, ua

from daq.core.quality import Reason, uncertain
from daq.outputs.opcua.access import _Users
from daq.outputs.opcua.settings import OpcuaSettings
from tests.support.environment import free_port, listening, until, wait_until
from tests.support.outputs import HandScannedPlant, windy_plant, without_pauses

pytestmark = pytest.mark.clock

DEMAND = "stow/field.demand"


async def test_a_controller_sees_the_plant_and_can_change_nothing(tmp_path, opcua_client):
    port, ask = free_port(), opcua_client.ask
    keys, url = f"kind: opcua, listen: '127.0.0.1:{port}'", f"opc.tcp://127.0.0.1:{port}"
    with HandScannedPlant(tmp_path, windy_plant(keys)) as live:
        async with live.output("out") as output:
            await until(lambda: output.online)
            assert await ask("connect", url=url) is None
            assert await ask("read", DEMAND) == [None, "BadWaitingForInitialData"]
            assert {"status", "heartbeat", "stow", "alarms", "values"} <= set(await ask("browse", "i=85"))
            live.scan(t=390.5, wind=3)
            await opcua_client.wait_for([390.5, "Good"], "read", "values/t")
            assert await ask("read", "alarms/hot") == [0, "Good"]
            assert await ask("describe", "alarms/hot") == ["hot", "Too hot", "ns=0;i=6", 1]
            await ask("subscribe", DEMAND)
            live.scan(t=401, wind=25)
            await opcua_client.wait_for([[False, "Good"], [True, "Good"]], "changes")
            await opcua_client.wait_for([2, "Good"], "read", "heartbeat")
            assert await ask("read", "alarms/hot") == [1, "Good"]
            assert await ask("read", "stow/field.first_cause") == [3, "Good"]

            assert await ask("write", DEMAND, value=False, type="Boolean") == "BadNotWritable"
            assert await ask("write", "i=2294", value=True, type="Boolean") == "BadNotWritable"
            assert await ask("call", object="i=2253", method="i=11492") == "BadUserAccessDenied"
            async with Client(url, timeout=60, watchdog_intervall=60) as other:
                target = ua.DeleteNodesParameters([ua.DeleteNodesItem(ua.NodeId(DEMAND, 2), True)])
                try:
                    (code,) = (status.value for status in await other.uaclient.delete_nodes(target))
                except ua.UaStatusCodeError as error:
                    code = error.code
                assert code == ua.StatusCodes.BadUserAccessDenied
            assert await ask("read", DEMAND) == [True, "Good"]

            live.scan(t=None, wind=25, quality={"wind": uncertain(Reason.DEVICE_FAULT)})
            await opcua_client.wait_for([25, "Uncertain"], "read", "values/wind")
            assert await ask("read", "values/t") == [None, "BadCommunicationError"]

            # This blocks the event loop, as whatever stalls the scans does.
            live.scanning = False
            wait_until(lambda: opcua_client.read(DEMAND) == [None, "BadNoCommunication"], "the demand to go bad")
            for path in ("values/wind", DEMAND, "alarms/hot"):
                await opcua_client.wait_for([None, "BadNoCommunication"], "read", path)
            assert (await ask("read", "status"), await ask("read", "heartbeat")) == (["stalled", "Good"], [3, "Good"])

            live.scanning = True
            for new, old in (("warm", "hot"), ("hot", "warm")):
                live.reload(windy_plant(keys, alarm=new))
                live.scan(t=401, wind=25)
                await opcua_client.wait_for([1, "Good"], "read", f"alarms/{new}")
                assert await ask("read", f"alarms/{old}") == [None, "BadNodeIdUnknown"]
                assert {new, old} & set(await ask("browse", "alarms/")) == {new}
            await ask("disconnect")
    assert not listening(port)


async def test_encryption_trust_and_login_on_a_port_that_is_taken_at_first(tmp_path, opcua_client):
    port, login = free_port(), ["dcs", "hunter-two"]
    keys = f"kind: opcua, listen: '127.0.0.1:{port}', security: encrypt, trust: clients"
    (tmp_path / "clients").mkdir()

    async def connects(**options):
        failure = await opcua_client.ask("connect", url=f"opc.tcp://127.0.0.1:{port}", **options)
        assert failure or await opcua_client.ask("read", "values/t") == [390, "Good"]
        await opcua_client.ask("disconnect")
        return failure or True

    with HandScannedPlant(tmp_path, windy_plant(f"{keys}, username: dcs, password: hunter-two")) as live:
        live.scan(t=390, wind=3)
        with socket.create_server(("127.0.0.1", port)) as squatter:
            async with live.output("out", prepare=without_pauses([])) as output:
                await until(lambda: output.trouble == f"cannot listen on 127.0.0.1:{port}: Address already in use")
                squatter.close()
                await until(lambda: output.online)
                assert "BadUserAccessDenied" in await connects(encrypt=True, login=login)
                shutil.copy(next(opcua_client.folder.glob("pki/own/certs/*.pem")), tmp_path / "clients")
                assert await connects(encrypt=True, login=login) is True
                assert "BadUserAccessDenied" in await connects(encrypt=True, login=["dcs", "wrong"])
                assert await connects(encrypt=True) is not True
                assert await connects(login=login) is not True
        made = (live.folder / "opcua-out.pem").read_bytes()
        async with live.output("out") as output:
            await until(lambda: output.online)
        assert (live.folder / "opcua-out.pem").read_bytes() == made
        assert (live.folder / "opcua-out.key").stat().st_mode & 0o777 == 0o600


def test_an_encrypted_server_admits_nobody_on_a_plain_channel(tmp_path):
    users = _Users(OpcuaSettings(kind="opcua", security="encrypt"), tmp_path)
    assert users.get_user(None, None, None, None) is None
    assert users.get_user(None, None, None, b"certificate")
