"""The OPC UA address space. docs/publishing.md describes it, and its node ids must never change."""

from typing import Any

from asyncua import Server, ua

from daq.core.alarms import STATES
from daq.core.quality import BAD, UNCERTAIN, Reason, reason_of
from daq.core.times import to_datetime
from daq.outputs.publishing.layout import HEARTBEAT, STATUS, Layout
from daq.outputs.publishing.news import AlarmNews, Heartbeat, News, Status

NAMESPACE = "urn:heliodaq"

_Codes, _Types = ua.StatusCodes, ua.VariantType
_BAD = {
    Reason.NO_REPLY: _Codes.BadCommunicationError,
    Reason.STALE: _Codes.BadNoCommunication,
    Reason.DEVICE_FAULT: _Codes.BadDeviceFailure,
    Reason.OUT_OF_RANGE: _Codes.BadOutOfRange,
    Reason.FROZEN: _Codes.BadSensorFailure,
    Reason.SENTINEL: _Codes.BadSensorFailure,
    Reason.NO_DATA: _Codes.BadWaitingForInitialData,
    Reason.OUT_OF_SERVICE: _Codes.BadOutOfService,
}
_UNCERTAIN = {Reason.SUBSTITUTED: _Codes.UncertainSubstituteValue}
_CONVERSIONS: dict[Any, type] = {_Types.Boolean: bool, _Types.Int32: int, _Types.UInt32: int}


def _status_code(quality: int) -> int:
    codes, otherwise = (_BAD, _Codes.Bad) if quality >= BAD else (_UNCERTAIN, _Codes.Uncertain)
    return int(codes.get(reason_of(quality), otherwise) if quality >= UNCERTAIN else _Codes.Good)


class Nodes:
    def __init__(self, server: Server, namespace: int) -> None:
        self._server, self._namespace = server.iserver, namespace
        self._types: dict[str, Any] = {}
        """The variables that exist now."""
        self._alarms: dict[str, int] = {}
        self._scanning = False

    async def show(self, path: str, news: News) -> None:
        if isinstance(news, Layout):
            await self._arrange(news)
        elif path not in self._types:
            return
        elif isinstance(news, Status):
            await self._write(path, news.condition, _Codes.Good, news.time)
            if self._scanning != (news.condition == "online"):
                self._scanning = not self._scanning
                for alarm in self._alarms:
                    await self._write_alarm(alarm, news.time)
        elif isinstance(news, Heartbeat):
            await self._write(path, news.scans, _Codes.Good, news.time)
        elif isinstance(news, AlarmNews):
            self._alarms[path] = STATES.index(news.state)
            await self._write_alarm(path, news.time)
        else:
            await self._write(path, news.value, _status_code(news.quality), news.time)

    async def _write_alarm(self, path: str, time: int | None) -> None:
        await self._write(path, self._alarms[path], _Codes.Good if self._scanning else _Codes.BadNoCommunication, time)

    async def _write(self, path: str, value: Any, code: int, time: int | None) -> None:
        kind = self._types[path]
        variant = ua.Variant() if value is None else ua.Variant(_CONVERSIONS.get(kind, type(value))(value), kind)
        moment = None if time is None else to_datetime(time)
        data = ua.DataValue(variant, ua.StatusCode(code), SourceTimestamp=moment, ServerTimestamp=moment)
        await self._server.write_attribute_value(self._id(path), data)

    async def _arrange(self, layout: Layout) -> None:
        wanted = {STATUS: (_Types.String, "online while scans complete"), HEARTBEAT: (_Types.UInt32, "Counts scans")}
        wanted |= {
            path: (_Types.Boolean if path.endswith(".demand") else _Types.Int32, info.description)
            for path, info in layout.stow.items()
        }
        wanted |= {path: (_Types.Int32, description) for path, description in layout.alarms.items()}
        wanted |= {
            path: (_Types.Double, f"{info.description} [{info.unit}]".strip() if info.unit else info.description)
            for path, info in layout.values.items()
        }
        # A variable that has gone stays in place unlisted, so that its subscribers are told, and told if it returns.
        for path in self._types.keys() - wanted.keys():
            await self._write(path, None, _Codes.BadNodeIdUnknown, None)
            del self._types[path]
            self._alarms.pop(path, None)
            folder, node = self._server.aspace[self._folder(path)], self._id(path)
            folder.references = [reference for reference in folder.references if reference.NodeId != node]
        for path, (kind, description) in wanted.items():
            if path not in self._types:
                self._types[path] = kind
                self._add_variable(path, kind, description)
                await self._write(path, None, _Codes.BadWaitingForInitialData, None)
            if path in layout.alarms and path not in self._alarms:
                self._alarms[path] = STATES.index("normal")
                if self._scanning:
                    await self._write_alarm(path, None)

    def _id(self, path: str) -> ua.NodeId:
        return ua.NodeId(path, self._namespace)

    def _folder(self, path: str) -> ua.NodeId:
        """The folder of `values/field.power` is `values/field.`, and that one's is `values/`."""
        end = max(path.rfind(".", 0, -1), path.rfind("/", 0, -1)) + 1
        if not end:
            return ua.NodeId(ua.ObjectIds.ObjectsFolder)
        if self._id(path[:end]) not in self._server.aspace:
            self._add(path[:end], ua.NodeClass.Object, ua.ObjectIds.FolderType, ua.ObjectAttributes())
        return self._id(path[:end])

    def _add_variable(self, path: str, kind: Any, description: str) -> None:
        attributes = ua.VariableAttributes()
        attributes.Description = ua.LocalizedText(description)
        attributes.DataType, attributes.ValueRank = ua.NodeId(kind.value), ua.ValueRank.Scalar
        attributes.AccessLevel = attributes.UserAccessLevel = ua.AccessLevel.CurrentRead.mask
        self._add(path, ua.NodeClass.Variable, ua.ObjectIds.BaseDataVariableType, attributes)

    def _add(self, path: str, node_class: Any, definition: int, attributes: Any) -> None:
        """Links the node by hand: the library searches a folder's whole list for each node that it adds."""
        name, node, folder = path.rstrip("./").rpartition("/")[2], self._id(path), self._folder(path)
        attributes.DisplayName = ua.LocalizedText(name)
        browse_name, organizes = ua.QualifiedName(name, self._namespace), ua.NodeId(ua.ObjectIds.Organizes)
        common = {"BrowseName": browse_name, "NodeClass": node_class, "TypeDefinition": ua.NodeId(definition)}
        service = self._server.node_mgt_service
        if node not in self._server.aspace:
            item = ua.AddNodesItem(RequestedNewNodeId=node, NodeAttributes=attributes, **common)
            if list(service.try_add_nodes([item], check=False)):
                raise ValueError(f"cannot add the node {path}")
            upward = ua.AddReferencesItem(node, organizes, False, TargetNodeId=folder)
            service.add_references([upward])
        link = ua.ReferenceDescription(organizes, True, node, DisplayName=attributes.DisplayName, **common)
        self._server.aspace[folder].references.append(link)
