"""The SQLite file: its schema, how it is opened, and what its errors mean."""

import errno
import fcntl
import os
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from daq.history.errors import HistoryDiskError, HistoryError, HistoryFull, HistoryInUse, HistoryUnreadable

FORMAT = 1
FILE_NAME = "history.db"
SET_ASIDE_PREFIX = "damaged-"
_APPLICATION_ID = int.from_bytes(b"HDAQ", "big")
_BUSY_SECONDS = 30
_DISK_FAULTS = (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_FULL)

_SCHEMA = f"""
PRAGMA auto_vacuum = INCREMENTAL;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
BEGIN;
CREATE TABLE head (position INTEGER NOT NULL, last_time INTEGER);
INSERT INTO head VALUES (0, NULL);
CREATE TABLE revisions (number INTEGER PRIMARY KEY, data BLOB);
CREATE TABLE documents (hash TEXT PRIMARY KEY, data BLOB);
CREATE TABLE layouts (id INTEGER PRIMARY KEY, hash TEXT, data BLOB);
CREATE TABLE scans (position INTEGER PRIMARY KEY, time INTEGER, span INTEGER, layout INTEGER, checksum INTEGER);
CREATE TABLE journal (id INTEGER PRIMARY KEY, data BLOB);
CREATE TABLE parts (
    id INTEGER PRIMARY KEY AUTOINCREMENT, level INTEGER, layout INTEGER, begins INTEGER, first_time INTEGER,
    last_time INTEGER, first_position INTEGER, last_position INTEGER, rows INTEGER, checksum INTEGER,
    size INTEGER DEFAULT 0, ready INTEGER DEFAULT 0, rolled INTEGER DEFAULT 0, finest INTEGER DEFAULT 0
);
CREATE INDEX parts_by_time ON parts (level, last_time) WHERE ready = 1;
CREATE INDEX parts_by_position ON parts (level, last_position) WHERE ready = 1;
CREATE INDEX parts_to_roll ON parts (last_time) WHERE ready = 1 AND level = 0 AND rolled = 0;
CREATE INDEX parts_to_delete ON parts (id) WHERE ready = 0;
CREATE TABLE chunks (id INTEGER PRIMARY KEY, data BLOB);
CREATE TABLE corrections (last_position INTEGER PRIMARY KEY, rows INTEGER, first_time INTEGER, last_time INTEGER);
CREATE TABLE log (position INTEGER PRIMARY KEY, action INTEGER, time INTEGER, kind TEXT, subject TEXT, data BLOB);
CREATE INDEX log_by_time ON log (action, time);
CREATE INDEX log_by_kind ON log (action, kind, time);
CREATE TABLE states (position INTEGER PRIMARY KEY, data BLOB);
CREATE TABLE store (space TEXT, name TEXT, data BLOB, PRIMARY KEY (space, name));
COMMIT;
PRAGMA journal_mode = WAL;
"""


def is_corruption(error: sqlite3.Error) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turns SQLite's errors into the history's own."""
    try:
        yield
    except sqlite3.Error as error:
        code = getattr(error, "sqlite_errorcode", 0)
        if is_corruption(error):
            raise HistoryUnreadable(f"{path} is damaged or is not a history: {error}") from error
        may_be_full = code & 0xFF in (sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN) and path.parent.exists()
        if code == sqlite3.SQLITE_FULL or (may_be_full and _is_full(path)):
            raise HistoryFull(f"the disk that holds {path} is full") from error
        raise (HistoryDiskError if code & 0xFF in _DISK_FAULTS else HistoryError)(f"{path}: {error}") from error


@contextmanager
def in_folder(folder: Path) -> Iterator[None]:
    """The same for the system's errors."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise HistoryFull(f"the disk that holds {folder} is full") from error
        may_pass = error.errno in (errno.EROFS, errno.EACCES, errno.EPERM, errno.EIO)
        message = f"cannot keep a history in {folder}: {error.strerror}"
        raise (HistoryDiskError if may_pass else HistoryError)(message) from error


def _is_full(path: Path) -> bool:
    """A disk can also run out of files."""
    disk = os.statvfs(path.parent)
    return not disk.f_bavail or (disk.f_files > 0 and disk.f_favail < len(files_of(path)))


def free_bytes(folder: Path) -> int:
    """On the disk where the folder is, or will be."""
    folder = folder.absolute()
    disk = os.statvfs(next(place for place in (folder, *folder.parents) if place.exists()))
    return disk.f_bavail * disk.f_frsize


def lock_folder(folder: Path) -> int:
    """A handle to close. The lock is on the folder itself, so it leaves no file behind and ends with the process."""
    handle = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        os.close(handle)
        if isinstance(error, BlockingIOError):
            raise HistoryInUse(f"{folder} is in use: another daq process is writing to it") from None
        raise
    return handle


def sync(path: Path) -> None:
    """Not for a database that this process has open: closing any handle of a file drops SQLite's locks on it."""
    handle = os.open(path, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)


def inode_of(path: Path | str) -> int | None:
    try:
        return os.stat(path).st_ino
    except (FileNotFoundError, NotADirectoryError):
        return None


def _sizes(connection: sqlite3.Connection) -> tuple[int, int]:
    page, total, free = (
        connection.execute(f"PRAGMA {name}").fetchone()[0] for name in ("page_size", "page_count", "freelist_count")
    )
    return (total - free) * page, free * page


def files_of(path: Path) -> list[Path]:
    """The database with the files that SQLite keeps beside it; the database comes last."""
    return [path.with_name(path.name + suffix) for suffix in ("-journal", "-shm", "-wal", "")]


def _is_writable(path: Path) -> bool:
    return all(os.access(file, os.W_OK) or not file.exists() for file in files_of(path))


def _connect(path: Path, options: str, first: str = "") -> sqlite3.Connection:
    uri = f"{path.absolute().as_uri()}?{options}"
    connection = sqlite3.connect(uri, uri=True, timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False)
    # Damage can turn a blob into text that is not UTF-8. The checksum should find that, not the decoder.
    connection.text_factory = lambda data: data.decode(errors="replace")
    try:
        connection.execute(first)
        _check_format(connection, path)
    except BaseException:
        connection.close()
        raise
    return connection


def _check_format(connection: sqlite3.Connection, path: Path) -> None:
    if not connection.execute("PRAGMA page_count").fetchone()[0]:
        raise HistoryUnreadable(f"{path} is empty")
    check_marks(
        path, *(connection.execute(f"PRAGMA {mark}").fetchone()[0] for mark in ("application_id", "user_version"))
    )


def check_marks(path: Path, application_id: int, found: int) -> None:
    if application_id != _APPLICATION_ID:
        raise HistoryError(f"{path} is another program's database, not a history; it was left untouched")
    if found > FORMAT:
        raise HistoryError(
            f"{path} has format {found}, from a newer heliodaq; this one reads format {FORMAT}. It was left untouched"
        )


def connect_to_read(path: Path) -> tuple[sqlite3.Connection, bool]:
    """A connection, and whether it may be kept for later reads."""
    log, options, first = Path(f"{path}-wal"), "mode=ro", ""
    if not log.exists():
        # No writer is at work. Any other way of opening would need to create files in the folder.
        still = _connect(path, "mode=ro&immutable=1")
        if not (os.access(path.parent, os.W_OK) and os.access(path, os.W_OK)):
            return still, False
        still.close()
        # Unlike a read-only connection, this one removes SQLite's side files when it is the last to close.
        options, first = "mode=rw", "PRAGMA query_only = ON"
    try:
        # A process shares the log's index, so one connection that kept it read-only would lock a later writer out.
        return _connect(path, options, first), _is_writable(path)
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode & 0xFF not in _DISK_FAULTS:
            raise
    # In a read-only copy or on a full disk, the log's index cannot be made, so SQLite builds it in memory.
    if log.exists():
        return _connect(path, "mode=ro&vfs=unix-none", "PRAGMA locking_mode = EXCLUSIVE"), False
    return _connect(path, "mode=ro&immutable=1"), False


def connect_to_nothing() -> sqlite3.Connection:
    """An empty history in memory."""
    connection = sqlite3.connect(":memory:", isolation_level=None)
    connection.executescript(_SCHEMA)
    return connection


def create(path: Path) -> None:
    """The file appears whole or not at all."""
    if Path(f"{path}-wal").exists():
        raise HistoryUnreadable(f"{path} is missing, but its log {path.name}-wal is there")
    draft = path.with_name(path.name + ".new")
    for stale in files_of(draft):
        stale.unlink(missing_ok=True)
    draft.touch(0o644)  # SQLite would not say why it cannot.
    with closing(sqlite3.connect(draft, isolation_level=None)) as connection:
        connection.executescript(_SCHEMA)
    draft.rename(path)
    sync(path.parent)


class Database:
    """The writer's connection, which threads take in turn. Each use tries to open it, until that has worked.

    Opening does whatever a full or read-only disk has put off: it makes and locks the folder, and moves a damaged file
    away. Each use also checks that the file is still in its place.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.lock = threading.RLock()
        self._connection: sqlite3.Connection | None = None
        self._closed = False
        self._folder_lock: int | None = None
        self._waited_for_folder = False
        self._moving_to: Path | None = None
        self._opened: tuple[int | None, ...] = ()
        """The inodes of the file and its log, as the connection has them."""
        self.put_back_count = 0

    @property
    def connection(self) -> sqlite3.Connection:
        if self._closed:
            raise HistoryError(f"{self.path} is closed")
        if self._connection and not self._connection.in_transaction and self._inodes() != self._opened:
            self._put_back(self._connection)
        self._connection = self._connection or self._open()
        return self._connection

    def _open(self) -> sqlite3.Connection:
        with in_folder(self.path.parent):
            self._claim_folder()
            self._move_away()
            if not self.path.exists():
                create(self.path)
            # SQLite would open it for reading without a word, and stay so when it can be written again.
            if not _is_writable(self.path):
                connect_to_read(self.path)[0].close()
                raise PermissionError(errno.EACCES, "it is read-only")
        connect_to_read(self.path)[0].close()
        connection = _connect(self.path, "mode=rw")
        try:
            connection.executescript(
                """PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = OFF;
                PRAGMA cell_size_check = ON; PRAGMA journal_size_limit = 16000000; BEGIN IMMEDIATE; ROLLBACK"""
            )
        except sqlite3.Error:
            connection.close()
            raise
        # Older files lack it, and reading works without it, so a full disk or a damaged page may put it off.
        with suppress(sqlite3.Error):
            connection.execute("CREATE INDEX IF NOT EXISTS log_by_subject ON log (action, kind, subject, time)")
        self._opened = self._inodes()
        return connection

    def _inodes(self) -> tuple[int | None, ...]:
        with in_folder(self.path.parent):
            return inode_of(self.path), inode_of(f"{self.path}-wal")

    def is_missing(self) -> bool:
        """Whether the open file is not where it belongs."""
        return self._connection is not None and self._inodes()[0] != self._opened[0]

    def _put_back(self, connection: sqlite3.Connection) -> None:
        """A file that was deleted or moved can still be read through its open connection, so nothing is lost."""
        folder, draft = self.path.parent, self.path.with_name(self.path.name + ".new")
        if self._inodes()[0] not in (None, self._opened[0]):
            raise HistoryInUse(f"another history has been put in {folder}; move it away, or restart to go on from it")
        with in_folder(folder):
            folder.mkdir(parents=True, exist_ok=True)
            if self._folder_lock is not None and not os.path.samestat(os.fstat(self._folder_lock), folder.stat()):
                old, self._folder_lock = self._folder_lock, lock_folder(folder)
                os.close(old)
            for stale in files_of(draft):
                stale.unlink(missing_ok=True)
            if free_bytes(folder) < sum(_sizes(connection)):
                raise HistoryFull(f"{self.path} was deleted or moved, and the disk has no room to put it back")
            with closing(sqlite3.connect(draft, isolation_level=None)) as copy:
                connection.backup(copy)
            for stale in files_of(self.path)[:-1]:
                stale.unlink(missing_ok=True)
            draft.rename(self.path)
            self.disconnect()
            self.put_back_count += 1
            sync(folder)

    def _claim_folder(self) -> None:
        if self._folder_lock is not None:
            return
        folder, late = self.path.parent, self._waited_for_folder
        self._waited_for_folder = True
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except FileExistsError:
            raise HistoryError(f"{folder} is a file; a history needs a folder") from None
        handle = lock_folder(folder)
        if late and self.path.exists():
            # This writer began with no history, so its positions would overwrite those of that one.
            os.close(handle)
            raise HistoryInUse(f"another process has put a history in {folder}; restart to go on from it")
        self._folder_lock = handle

    def set_aside(self) -> Path:
        """Gives up the file, and returns the subfolder that it is moved to: now, or once there is room for one."""
        with self.lock:
            self.disconnect()
            name = f"{SET_ASIDE_PREFIX}{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}"
            target = self._moving_to = self._moving_to or self.path.with_name(name)
            with suppress(HistoryDiskError), in_folder(self.path.parent):
                self._move_away()
            return target

    def hides_file(self) -> bool:
        """Whether a file that is there waits to be moved away, or is another writer's."""
        return self._moving_to is not None or (self._folder_lock is None and not self._closed)

    def _move_away(self) -> None:
        if target := self._moving_to:
            target.mkdir(exist_ok=True)
            for path in filter(Path.exists, files_of(self.path)):
                path.rename(target / path.name)
            self._moving_to = None

    def disconnect(self) -> None:
        with self.lock:
            if self._connection:
                self._connection.close()
            self._connection = None

    def close(self) -> None:
        with self.lock:
            if self._connection:
                with suppress(HistoryError), explained(self.path):
                    _ = self.connection  # The last chance to put a deleted file back.
            self.disconnect()
            if self._folder_lock is not None:
                os.close(self._folder_lock)
            self._closed, self._folder_lock = True, None

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Durable when it ends. One inside another is part of the outer one.

        SQLite will not commit a transaction that has met a damaged page, so read what may be damaged in another.
        """
        with self.lock, explained(self.path):
            connection = self.connection
            if connection.in_transaction:
                yield connection
                return
            connection.execute("BEGIN IMMEDIATE")
            changes = connection.total_changes
            try:
                yield connection
                if connection.total_changes != changes:
                    connection.commit()
            finally:
                connection.rollback()

    def sizes(self) -> tuple[int, int]:
        """The bytes of the file that are in use, and those that are free for reuse."""
        with self.lock, explained(self.path):
            return _sizes(self.connection)

    def shrink(self, pages: int) -> None:
        """Gives free pages back to the disk."""
        with self.lock, explained(self.path):
            self.connection.executescript(f"PRAGMA incremental_vacuum({pages}); PRAGMA wal_checkpoint(PASSIVE)")
