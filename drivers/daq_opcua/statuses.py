"""What a status code says about its value (OPC 10000-4, 7.39 and OPC 10000-8, 7.3)."""

from asyncua import ua

from daq.core.quality import GOOD, Reason, uncertain
from daq_opcua.faults import status_name

CODE_BITS = 0xFFFF0000
FIRST_BAD = 0x80000000
NAMESPACE_UNKNOWN = 0x8FFF0000
"""A status of our own, for a node that cannot be asked for."""
NODE_SLOW = 0x8FFE0000
"""A status of our own, for a node whose read is overdue while the server answers others."""

_REASONS = {
    getattr(ua.StatusCodes, name): reason
    for reason, names in {
        Reason.REFUSED: "BadNodeIdUnknown BadNodeIdInvalid BadAttributeIdInvalid BadNotReadable BadUserAccessDenied "
        "BadSecurityModeInsufficient",
        Reason.NO_REPLY: "BadNoCommunication BadCommunicationError BadNotConnected BadServerNotConnected BadTimeout",
        Reason.NO_DATA: "BadWaitingForInitialData BadNoData BadNoDataAvailable UncertainInitialValue GoodNoData",
        Reason.OUT_OF_SERVICE: "BadOutOfService",
        Reason.OUT_OF_RANGE: "BadOutOfRange UncertainEngineeringUnitsExceeded GoodClamped",
        Reason.STALE: "UncertainLastUsableValue UncertainNoCommunicationLastUsableValue",
        Reason.SUBSTITUTED: "UncertainSubstituteValue UncertainSimulatedValue GoodLocalOverride GoodEdited "
        "GoodEdited_DependentValueChanged GoodEdited_DominantValueChanged "
        "GoodEdited_DominantValueChanged_DependentValueChanged",
        Reason.DEVICE_FAULT: "GoodSubNormal GoodFaultStateActive GoodInitiateFaultState",
    }.items()
    for name in names.split()
}
_LIMIT_BITS = 0x300
_LIMITS = {
    0x100: (Reason.OUT_OF_RANGE, "at its low limit"),
    0x200: (Reason.OUT_OF_RANGE, "at its high limit"),
    0x300: (Reason.FROZEN, "constant"),
}


def reason_for(status: int) -> Reason:
    """Why a value is not good."""
    return _REASONS.get(status & CODE_BITS, Reason.DEVICE_FAULT)


def usable_quality(status: int) -> int:
    """The quality for a status that is not Bad. Good only says that the server works: a forced value has it too."""
    if status >> 30 or status & CODE_BITS in _REASONS:
        return int(uncertain(reason_for(status)))
    return int(uncertain(_LIMITS[status & _LIMIT_BITS][0])) if status & _LIMIT_BITS else GOOD


def describe_status(status: int) -> str:
    """Such as "Good, at its high limit"."""
    limit = _LIMITS.get(status & _LIMIT_BITS)
    return f"{status_name(status)}, {limit[1]}" if limit else status_name(status)
