"""The OPC UA address space. docs/installer/publishing.md describes it, and its node ids must never change."""

import gc
from functools import cache
from typing import Any

from asyncua import Server, ua
from asyncua.server.address_space import AttributeValue, NodeData

from daq.core.alarms import STATES
from daq.core.quality import BAD, UNCERTAIN, Reason, reason_of
from daq.core.times import to_datetime
from daq.outputs.publishing.layout import HEARTBEAT, STATUS, Layout
from daq.outputs.publishing.updates import AlarmUpdate, Heartbeat, Status, Update

NAMESPACE = "urn:heliodaq"
_NODES_BETWEEN_FREEZES = 500

_Codes, _Types, _Ids = ua.StatusCodes, ua.VariantType, ua.AttributeIds
_FOLDER, _VARIABLE = ua.NodeId(ua.ObjectIds.FolderType), ua.NodeId(ua.ObjectIds.BaseDataVariableType)
_ORGANIZES, _HAS_TYPE = ua.NodeId(ua.ObjectIds.Organizes), ua.NodeId(ua.ObjectIds.HasTypeDefinition)
_WAITING = ua.DataValue(ua.Variant(), ua.StatusCode(_Codes.BadWaitingForInitialData))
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
        self._space, self._namespace = server.iserver.aspace, namespace
        self._shared, self._link = cache(_shared_attributes), cache(self._new_link)
        self._types: dict[str, Any] = {}
        """The variables that exist now."""
        self._alarms: dict[str, int] = {}
        self._scanning = False

    async def show(self, path: str, update: Update) -> None:
        if isinstance(update, Layout):
            await self._arrange(update)
        elif path not in self._types:
            return
        elif isinstance(update, Status):
            await self._write(path, update.condition, _Codes.Good, update.time)
            if self._scanning != (update.condition == "online"):
                self._scanning = not self._scanning
                for alarm in self._alarms:
                    await self._write_alarm(alarm, update.time)
        elif isinstance(update, Heartbeat):
            await self._write(path, update.scans, _Codes.Good, update.time)
        elif isinstance(update, AlarmUpdate):
            self._alarms[path] = STATES.index(update.state)
            await self._write_alarm(path, update.time)
        else:
            await self._write(path, update.value, _status_code(update.quality), update.time)

    async def _write_alarm(self, path: str, time: int | None) -> None:
        await self._write(path, self._alarms[path], _Codes.Good if self._scanning else _Codes.BadNoCommunication, time)

    async def _write(self, path: str, value: Any, code: int, time: int | None) -> None:
        kind = self._types[path]
        variant = ua.Variant() if value is None else ua.Variant(_CONVERSIONS.get(kind, type(value))(value), kind)
        moment = None if time is None else to_datetime(time)
        data = ua.DataValue(variant, ua.StatusCode(code), SourceTimestamp=moment, ServerTimestamp=moment)
        await self._space.write_attribute_value(self._id(path), _Ids.Value, data)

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
            folder, node = self._space[self._folder(path)], self._id(path)
            folder.references = [reference for reference in folder.references if reference.NodeId != node]
        for path, (kind, description) in wanted.items():
            if path not in self._types:
                self._types[path] = kind
                self._add(path, kind, description)
                if len(self._types) % _NODES_BETWEEN_FREEZES == 0:
                    # A full collection holds up every thread, the scan's too, for as long as it takes to walk these.
                    gc.freeze()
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
        if self._id(path[:end]) not in self._space:
            self._add(path[:end])
        return self._id(path[:end])

    def _add(self, path: str, kind: Any = None, description: str = "") -> None:
        """A variable of this type, or else a folder.

        By hand: the library searches a folder's whole list for each node, and gives each a copy of every attribute.
        """
        name, node, folder = path.rstrip("./").rpartition("/")[2], self._id(path), self._folder(path)
        browse_name, shown = ua.QualifiedName(name, self._namespace), ua.LocalizedText(name)
        node_class = ua.NodeClass.Variable if kind else ua.NodeClass.Object
        definition = _VARIABLE if kind else _FOLDER
        if node not in self._space:
            data = self._space[node] = NodeData(node)
            data.attributes = self._shared(kind) | {
                _Ids.NodeId: _attribute(node, _Types.NodeId),
                _Ids.BrowseName: _attribute(browse_name, _Types.QualifiedName),
                _Ids.DisplayName: _attribute(shown, _Types.LocalizedText),
                _Ids.Description: _attribute(ua.LocalizedText(description), _Types.LocalizedText),
            }
            if kind:
                data.attributes[_Ids.Value] = AttributeValue(_WAITING)
            data.references = [self._link(_HAS_TYPE, True, definition), self._link(_ORGANIZES, False, folder)]
        link = ua.ReferenceDescription(_ORGANIZES, True, node, browse_name, shown, node_class, definition)
        self._space[folder].references.append(link)

    def _new_link(self, relation: ua.NodeId, forward: bool, target: ua.NodeId) -> ua.ReferenceDescription:
        attributes = self._space[target].attributes
        about = (attributes[key].value.Value.Value for key in (_Ids.BrowseName, _Ids.DisplayName, _Ids.NodeClass))
        return ua.ReferenceDescription(relation, forward, target, *about, ua.NodeId() if forward else _FOLDER)


def _attribute(value: Any, kind: Any) -> AttributeValue:
    return AttributeValue(ua.DataValue(ua.Variant(value, kind)))


def _shared_attributes(kind: Any) -> dict[Any, AttributeValue]:
    common = {key: _attribute(0, _Types.UInt32) for key in (_Ids.WriteMask, _Ids.UserWriteMask)}
    common[_Ids.NodeClass] = _attribute(ua.NodeClass.Variable if kind else ua.NodeClass.Object, _Types.Int32)
    if not kind:
        return common | {_Ids.EventNotifier: _attribute(0, _Types.Byte)}
    return common | {
        _Ids.DataType: _attribute(ua.NodeId(kind.value), _Types.NodeId),
        _Ids.ValueRank: _attribute(ua.ValueRank.Scalar, _Types.Int32),
        _Ids.AccessLevel: _attribute(ua.AccessLevel.CurrentRead.mask, _Types.Byte),
        _Ids.UserAccessLevel: _attribute(ua.AccessLevel.CurrentRead.mask, _Types.Byte),
        _Ids.MinimumSamplingInterval: _attribute(0.0, _Types.Double),
        _Ids.Historizing: _attribute(False, _Types.Boolean),
    }
