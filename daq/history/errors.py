"""What can go wrong with a history."""

from daq.core.errors import InputError


class HistoryError(InputError):
    """The history cannot be opened, read or written. A commit that raises this has changed nothing."""


class HistoryDiskError(HistoryError):
    """The disk failed or refused. The same call may work later."""


class HistoryFull(HistoryDiskError):
    """The disk is full. The same call works again when there is room."""


class HistoryInUse(HistoryError):
    """Another writer has the folder."""


class HistoryUnreadable(HistoryError):
    """The database file itself is damaged. The writer can set it aside and start anew."""


class Corrupt(Exception):
    """One stored record is missing or fails its checksum. It never leaves this package."""
