"""Copies a data folder, also while its history is being written."""

import filecmp
import os
import shutil
import sqlite3
import stat
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from fnmatch import fnmatchcase
from pathlib import Path

from daq.core.drafts import drafted
from daq.core.progress import Progress, silent
from daq.history.database import FILE_NAME, SET_ASIDE_PREFIX, explained, files_of, sync
from daq.history.errors import HistoryError
from daq.history.integrity import shares
from daq.history.reader import History

_PAGES_COPIED_PER_STEP = 4096
_LEFT_OUT = (f"{FILE_NAME}*", f"{SET_ASIDE_PREFIX}[0-9]*Z", "daemon.json*", ".*.part", "lost+found")
"""With the address of the running daemon, a command given the copy would act on that daemon."""


def backup(history: History, folder: Path, progress: Progress = silent) -> list[str]:
    """Makes `folder` a data folder with everything committed when the copy began. Returns what could not be copied."""
    with new_history(folder) as draft, shares(progress, "copying") as reach:
        with history.snapshot() as snapshot, explained(draft), closing(sqlite3.connect(draft)) as copy:
            # Reading pins the state to copy; otherwise the copy would start again after each of the daemon's commits.
            snapshot.head()
            snapshot.connection.backup(
                copy, pages=_PAGES_COPIED_PER_STEP, progress=lambda _, left, total: reach(total - left, total)
            )
        return copy_other_files(history.folder, folder)


@contextmanager
def new_history(folder: Path) -> Iterator[Path]:
    """A file to fill. It becomes the history only at the end, so a folder that has one is complete."""
    target, draft = folder / FILE_NAME, folder / f"{FILE_NAME}.partial"
    if folder.exists() and not folder.is_dir():
        raise HistoryError(f"{folder} is a file; a backup needs a folder")
    if any(path.exists() for path in files_of(target)):
        raise HistoryError(f"{folder} holds a history already; choose a new folder")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        for stale in files_of(draft):
            stale.unlink(missing_ok=True)
        yield draft
        sync(draft)
        draft.rename(target)
        sync(folder)
    finally:
        for left_over in files_of(draft):
            left_over.unlink(missing_ok=True)


def copy_other_files(source: Path, target: Path) -> list[str]:
    """All but histories, with their modes. Returns those that cannot be read or whose name is taken, and why."""
    missed: list[str] = []

    def copy(path: Path, to: Path) -> None:
        if any(fnmatchcase(path.name, pattern) for pattern in _LEFT_OUT):
            return
        is_folder = path.is_dir() and not path.is_symlink()
        if not path.is_symlink() and path.exists() and not os.access(path, os.R_OK | os.X_OK * path.is_dir()):
            missed.append(f"{path}: this user may not read it")
        elif is_folder and (to.is_dir() or not os.path.lexists(to)):
            if not path.samefile(target) and not (path / FILE_NAME).exists():
                to.mkdir(stat.S_IMODE(path.stat().st_mode) | stat.S_IRWXU, exist_ok=True)
                for inner in sorted(path.iterdir()):
                    copy(inner, to / inner.name)
                sync(to)
        elif os.path.lexists(to):
            if not _same(path, to):
                missed.append(f"{path}: the backup's folder has another file of that name")
        elif path.is_symlink():
            try:
                to.symlink_to(path.readlink())
            except OSError as error:  # Not every disk has links.
                missed.append(f"{path}: {error.strerror}")
        elif path.is_file():
            _copy_file(path, to)

    for path in sorted(source.iterdir()):
        copy(path, target / path.name)
    return missed


def _same(path: Path, other: Path) -> bool:
    if path.is_symlink() or other.is_symlink():
        return path.is_symlink() and other.is_symlink() and path.readlink() == other.readlink()
    return filecmp.cmp(path, other, shallow=False)


def _copy_file(path: Path, to: Path) -> None:
    with drafted(to) as draft:
        draft.touch(0o600, exist_ok=False)  # It may be a private key.
        shutil.copyfile(path, draft)
        sync(draft)
        with suppress(OSError):  # Not every disk has modes.
            shutil.copystat(path, draft)
