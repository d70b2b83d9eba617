"""An OPC UA server with the nodes that a source of the plant file reads. Each is a read-only Double."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any
from urllib.parse import urlsplit

from asyncua import Server, ua

from daq.config.sources import Point
from daq.core.arrays import Floats, Qualities
from daq.core.quality import GOOD, Reason, bad

_STATUS = {GOOD: ua.StatusCodes.Good, int(bad(Reason.NO_REPLY)): ua.StatusCodes.BadNoCommunication}


class OpcUaServer:
    def __init__(self, plan: Any, points: Sequence[Point]) -> None:
        self._url, self._points = urlsplit(plan.settings.url), points
        self._server = Server()
        self._nodes: list[Any] = []

    async def start(self) -> None:
        server = self._server
        await server.init()
        server.set_endpoint(f"opc.tcp://127.0.0.1:{self._url.port}{self._url.path}")
        server.set_server_name("Simulated control system")
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        server.set_identity_tokens([ua.AnonymousIdentityToken])
        folder = await server.nodes.objects.add_folder(ua.NodeId("Plant", 1), "1:Plant")
        for point in self._points:
            settings: Any = point.settings
            node = ua.NodeId(settings.node.identifier, await self._namespace(settings.node.namespace))
            if node not in self._nodes:
                name = ua.QualifiedName(str(settings.node.identifier), node.NamespaceIndex)
                await folder.add_variable(node, name, 0.0)
            self._nodes.append(node)
        await server.start()

    async def _namespace(self, named: int | str) -> int:
        if isinstance(named, str):
            return int(await self._server.register_namespace(named))
        while (count := len(await self._server.get_namespace_array())) <= named:
            await self._server.register_namespace(f"urn:simulated:{count}")
        return named

    async def show(self, values: Floats, quality: Qualities) -> None:
        now = datetime.now(UTC)
        for node, value, code in zip(self._nodes, values.tolist(), quality.tolist(), strict=True):
            status = ua.StatusCode(_STATUS.get(code, ua.StatusCodes.BadSensorFailure))
            reading = ua.DataValue(ua.Variant(value, ua.VariantType.Double), status, now, now)
            await self._server.write_attribute_value(node, reading)

    async def close(self) -> None:
        await self._server.stop()
