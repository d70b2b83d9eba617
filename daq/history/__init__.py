"""The embedded history: one `HistoryWriter` commits to a folder, and any number of `History` objects read it.

Times are nanoseconds since 1970 UTC. A period `start, end` holds what is stamped `start < time <= end`, because a row
stands for the span that ends at its time; None leaves that side open.

Every row, event and action gets a position, counted in the order of commit. A cursor is the last position that its
owner has dealt with, and 0 at first.
"""

from daq.history.errors import HistoryError, HistoryFull, HistoryInUse, HistoryUnreadable
from daq.history.reader import History
from daq.history.records import Backlog, Changes, Damage, Dropped, Overlap, Revision, SavedState, Summary, Upkeep
from daq.history.store import Store
from daq.history.writer import HistoryWriter

__all__ = [
    "Backlog",
    "Changes",
    "Damage",
    "Dropped",
    "History",
    "HistoryError",
    "HistoryFull",
    "HistoryInUse",
    "HistoryUnreadable",
    "HistoryWriter",
    "Overlap",
    "Revision",
    "SavedState",
    "Store",
    "Summary",
    "Upkeep",
]
