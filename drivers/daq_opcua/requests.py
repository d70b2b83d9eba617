"""Requests whose lists of nodes are encoded once and then sent as they are."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, field

from asyncua import ua

_NO_RANGE_OR_ENCODING = struct.pack("<iHi", -1, 0, -1)
_REPORTING = 2
_NO_FILTER = bytes(3)


class EncodedList(bytes):
    """Array elements in their binary form.

    An array is a count and its elements, and a ByteString is a length and its bytes. So by giving the count as its
    length, this passes through asyncua's encoder as an array, and nothing in asyncua needs patching.
    """

    _count: int

    @classmethod
    def of(cls, elements: Sequence[bytes]) -> "EncodedList":
        encoded = cls(b"".join(elements))
        encoded._count = len(elements)
        return encoded

    def __len__(self) -> int:
        return self._count


def read_item(node: bytes, attribute: int = ua.AttributeIds.Value) -> bytes:
    """A ReadValueId."""
    return node + struct.pack("<I", attribute) + _NO_RANGE_OR_ENCODING


def monitored_item(item: bytes, handle: int, milliseconds: float) -> bytes:
    """A MonitoredItemCreateRequest that keeps only the latest value."""
    return item + struct.pack("<iId", _REPORTING, handle, milliseconds) + _NO_FILTER + struct.pack("<I?", 1, True)


@dataclass
class ReadRequest:
    TypeId: ua.NodeId = field(
        default_factory=lambda: ua.FourByteNodeId(ua.ObjectIds.ReadRequest_Encoding_DefaultBinary)
    )
    RequestHeader: ua.RequestHeader = field(default_factory=ua.RequestHeader)
    MaxAge: ua.Double = 0.0
    TimestampsToReturn: ua.TimestampsToReturn = ua.TimestampsToReturn.Neither
    NodesToRead: ua.ByteString = None


@dataclass
class CreateMonitoredItemsRequest:
    TypeId: ua.NodeId = field(
        default_factory=lambda: ua.FourByteNodeId(ua.ObjectIds.CreateMonitoredItemsRequest_Encoding_DefaultBinary)
    )
    RequestHeader: ua.RequestHeader = field(default_factory=ua.RequestHeader)
    SubscriptionId: ua.UInt32 = 0
    TimestampsToReturn: ua.TimestampsToReturn = ua.TimestampsToReturn.Source
    ItemsToCreate: ua.ByteString = None
