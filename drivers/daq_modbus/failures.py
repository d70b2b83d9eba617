"""The ways in which a read fails. Each one's text is the cause that users see."""

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE = 1, 2, 3
BUSY = (5, 6)
GATEWAY_CANNOT_REACH = (10, 11)
_MEANINGS = {
    1: "the unit does not support this table",
    2: "no such address",
    3: "the unit refuses a read of this size",
    4: "device failure",
    5: "the unit needs more time",
    6: "the unit is busy",
    10: "the gateway has no path to the unit",
    11: "the unit behind the gateway does not answer",
}


class ReadFailure(Exception):
    pass


class Unreachable(ReadFailure):
    """The link cannot be opened."""


class NoReply(ReadFailure):
    def __init__(self, cause: str, *, damaged: bool = False) -> None:
        super().__init__(cause)
        self.damaged = damaged
        """Something came, but not the answer."""


class Dropped(NoReply):
    """The link closed while the request was open."""


class Malformed(ReadFailure):
    """The unit answered this very request, with something other than what it asked for."""


class Refusal(ReadFailure):
    """An exception reply."""

    def __init__(self, code: int) -> None:
        super().__init__(f"exception {code}: {_MEANINGS.get(code, 'unknown to Modbus')}")
        self.code = code
