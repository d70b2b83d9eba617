"""The newest reading of each point, from whichever files are being written."""

from collections import defaultdict
from contextlib import suppress
from functools import partial
from pathlib import Path
from statistics import median_low

import numpy as np

from daq.core.arrays import Ints
from daq.core.errors import FileMistakes, InputError, Mistake
from daq.core.quality import Reason, bad
from daq.core.times import MINUTE, iso
from daq.tables.file_plan import FilePlan
from daq.tables.order import is_newest_first
from daq.tables.planning import SourceConventions, inspect, plan_file, settle
from daq.tables.records import Records
from daq.tables.series import missing_column
from daq_logfile.growing import GrowingFile
from daq_logfile.plan import LogfilePlan

CLOCK_TOLERANCE = MINUTE
"""How far a logger's clock may be from ours."""
_FOLLOWED_FILES = 8
_FILES_TO_LEARN_FROM = 32
_RECENT_RECORDS = 6


class Follower:
    """Follows the files of one source. Its calls block, and are for one thread at a time."""

    def __init__(self, plan: LogfilePlan) -> None:
        count = len(plan.columns)
        self.values = np.full(count, np.nan)
        self.quality = np.full(count, bad(Reason.NO_DATA))
        self.times = np.zeros(count, np.int64)
        """The stamp of each point's newest reading; 0 before the first."""
        self.cadence = np.zeros(count, np.int64)
        """The usual time between its readings; 0 while unknown."""
        self.faults: dict[int, tuple[Reason, str]] = {}
        """Why a point cannot be read at present."""
        self._plan, self._columns = plan, list(plan.columns.values())
        self._files: dict[Path, GrowingFile] = {}
        self._versions: dict[Path, tuple[int, int, int]] = {}
        self._troubles: dict[Path, str] = {}
        self._recent: dict[bytes, list[int]] = defaultdict(list)
        self._ahead = np.zeros(count, np.bool_)
        self._paths: list[Path] = []
        self._habits = SourceConventions()
        self._skipped: list[Mistake] = []
        self._open = partial(GrowingFile, columns=self._columns, options=plan.options, skipped=self._skipped.append)

    def look(self, now: int) -> tuple[str, list[Mistake]]:
        """Returns why the newest file cannot be read, if so, and the records that were left out."""
        self._skipped.clear()
        versions = {}
        for path in self._plan.files():
            with suppress(OSError):  # It was rotated away since the listing.
                status = path.stat()
                versions[path] = status.st_mtime_ns, status.st_size, status.st_ino
        self._paths = sorted(versions, key=lambda path: (versions[path][0], path))
        followed = self._paths[-_FOLLOWED_FILES:]
        self._files = {path: self._files.get(path) or self._open(path) for path in followed}
        self._troubles = {path: self._troubles.get(path, "") for path in followed}
        self._versions = {path: self._versions[path] for path in followed if path in self._versions}
        changed = [path for path in followed if self._versions.get(path) != versions[path]]
        for path in changed:
            self._read(self._files[path], versions[path], now)
        if changed:
            self._note_missing_columns()
        trouble = self._troubles[followed[-1]] if followed else f"no file matches {self._plan.address}"
        return trouble, list(self._skipped)

    def _read(self, file: GrowingFile, version: tuple[int, int, int], now: int) -> None:
        self._troubles[file.path] = ""
        try:
            newest: dict[int, Records] = {}
            for records in file.new_records(self._settle):
                for key in np.unique(records.keys).tolist():
                    _keep_newest(newest, key, records[records.keys == key])
            for key, records in newest.items():
                self._take(file, key, records, now)
        except OSError as error:
            self._troubles[file.path] = f"{file.path}: cannot be read: {error.strerror or error}"
            return  # A lock may pass, so the next look tries again.
        except InputError as error:
            self._troubles[file.path] = str(error)
        self._versions[file.path] = version

    def _settle(self, plan: FilePlan) -> tuple[FilePlan, bool, bool]:
        options = self._plan.options
        try:
            plans, habits = settle([plan], options, self._habits)
        except FileMistakes:
            plans, habits = settle([plan, *self._older_plans(plan)], options, self._habits)
        self._habits = SourceConventions(habits.order or self._habits.order, habits.mark or self._habits.mark)
        return plans[0], bool(habits.order) or plans[0].stamps.order == plan.stamps.order, habits.mark is not None

    def _older_plans(self, plan: FilePlan) -> list[FilePlan]:
        plans, options = [], self._plan.options
        for path in self._paths[-_FILES_TO_LEARN_FROM:]:
            with suppress(InputError):
                layout, stamps = inspect(options.origin(str(path), path), options)
                if stamps is not None and layout.file != plan.layout.file:
                    plans.append(plan_file(layout, stamps, self._columns, options))
        return plans

    def _take(self, file: GrowingFile, key: int, records: Records, now: int) -> None:
        assert file.plan
        columns, sources = file.plan.served_by(key)
        # In the repeated hour of autumn, a record is of the second pass once that has begun.
        later = records.times + records.repeat
        times = np.where(later <= now + CLOCK_TOLERANCE, later, records.times)
        ahead = times > now + CLOCK_TOLERANCE
        was_ahead = ahead[-2] if len(ahead) > 1 else self._ahead[columns].any()
        self._ahead[columns] = ahead[-1]
        if ahead[-1]:
            stamp = iso(int(times[-1]), self._plan.options.time.default_zone)
            cause = f"the time {stamp} is in the future; check the logger's clock and time zone"
            self._skipped.append(Mistake(str(file.path), int(records.lines[-1]), cause))
            # One such stamp is a slip. With more the clock is wrong, and the stamps that look current are not.
            if was_ahead:
                self.faults |= dict.fromkeys(columns.tolist(), (Reason.CLOCK, f"{file.path}: {cause}"))
                return
        if ahead.all():
            return
        row = int(np.argmax(np.where(ahead, 0, times)))
        newer = times[row] > self.times[columns]
        self.values[columns[newer]] = records.values[row, sources[newer]]
        self.quality[columns[newer]] = records.quality[row, sources[newer]]
        self.times[columns[newer]] = times[row]
        self.cadence[columns[newer]] = self._cadence(columns, times[~ahead])
        for column in columns[newer].tolist():
            self.faults.pop(column, None)

    def _cadence(self, columns: Ints, times: Ints) -> int:
        recent = self._recent[columns.tobytes()]
        recent[:] = sorted({*recent, *times.tolist()})[-_RECENT_RECORDS:]
        return int(median_low(np.diff(recent).tolist() or [0]))

    def _note_missing_columns(self) -> None:
        file = next((file for file in reversed(self._files.values()) if file.plan), None)
        if file is None or file.plan is None:
            return
        for column in np.flatnonzero(self.times == 0).tolist():
            name = self._columns[column]
            if name not in file.tags_seen if file.plan.long else file.plan.places[column] < 0:
                causes = missing_column(file.plan, name, file.tags_seen)
                self.faults[column] = Reason.REFUSED, "; ".join(map(str, causes))


def _keep_newest(newest: dict[int, Records], key: int, records: Records) -> None:
    """A few records from the newest end of the file, oldest first."""
    if len(records) > 2 and is_newest_first(records.times):
        if key not in newest:
            newest[key] = records[:_RECENT_RECORDS][::-1]
    else:
        newest[key] = Records.join([newest.get(key, records[:0]), records[-_RECENT_RECORDS:]])[-_RECENT_RECORDS:]
