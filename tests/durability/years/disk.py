"""A disk under SQLite that can fill up, die in mid-write, and forget what was not synced.

It is a layer over SQLite's own file system interface (a VFS). Making, renaming and deleting files count as synced.
"""

import _sqlite3
import ctypes
import os
from contextlib import contextmanager
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_int, c_int64, c_void_p

OK, IO_ERROR, FULL = 0, 10, 13
_OPEN = CFUNCTYPE(c_int, c_void_p, c_void_p, c_void_p, c_int, c_void_p)
_DELETE = CFUNCTYPE(c_int, c_void_p, c_char_p, c_int)
_TRANSFER = CFUNCTYPE(c_int, c_void_p, c_void_p, c_int, c_int64)
_TRUNCATE = CFUNCTYPE(c_int, c_void_p, c_int64)
_SYNC = CFUNCTYPE(c_int, c_void_p, c_int)
_SIZE = CFUNCTYPE(c_int, c_void_p, POINTER(c_int64))


class _Vfs(ctypes.Structure):
    _fields_ = (
        *((name, c_int) for name in ("version", "file_size", "longest_path")),
        ("next", c_void_p),
        ("name", c_char_p),
        ("data", c_void_p),
        ("open", _OPEN),
        ("delete", _DELETE),
        ("others", c_void_p * 14),
    )


class _Methods(ctypes.Structure):
    _fields_ = (
        ("version", c_int),
        ("close", c_void_p),
        ("read", _TRANSFER),
        ("write", _TRANSFER),
        ("truncate", _TRUNCATE),
        ("sync", _SYNC),
        ("size", _SIZE),
        ("others", c_void_p * 12),
    )


class Disk:
    def __init__(self):
        self.full = False
        self.honours_sync = True
        self.dies_in = None
        """After this many more writes and syncs, nothing reaches the disk."""
        self.forgotten = 0
        self._inodes, self._unsynced, self._methods, self._real = {}, {}, {}, None

    @property
    def dead(self):
        return self.dies_in == 0

    @contextmanager
    def installed(self):
        library = ctypes.CDLL(getattr(_sqlite3, "__file__", None))
        library.sqlite3_vfs_find.restype = POINTER(_Vfs)
        self._usual = library.sqlite3_vfs_find(None)
        self._vfs = vfs = _Vfs.from_buffer_copy(self._usual.contents)
        vfs.name, vfs.open, vfs.delete = b"simulated", _OPEN(self._open), _DELETE(self._delete)
        library.sqlite3_vfs_register(ctypes.byref(vfs), 1)
        _EVER_INSTALLED.append(self)
        try:
            yield self
        finally:
            library.sqlite3_vfs_unregister(ctypes.byref(vfs))
            library.sqlite3_vfs_register(self._usual, 1)

    def _open(self, _, name, file, flags, found_flags):
        path = name and ctypes.string_at(name)
        new = not (path and os.path.exists(path))
        status, slot = (
            self._usual.contents.open(self._usual, name, file, flags, found_flags),
            c_void_p.from_address(file),
        )
        if status == OK and path:
            if slot.value not in self._methods:
                self._real = _Methods.from_address(slot.value)
                own = self._methods[slot.value] = _Methods.from_buffer_copy(self._real)
                own.write, own.truncate, own.sync = _TRANSFER(self._write), _TRUNCATE(self._truncate), _SYNC(self._sync)
            slot.value, self._inodes[file] = ctypes.addressof(self._methods[slot.value]), os.stat(path).st_ino
            if new:
                self._unsynced.pop(self._inodes[file], None)
        return status

    def _works(self):
        if self.dies_in:
            self.dies_in -= 1
            return True
        return self.dies_in is None

    def _size(self, file):
        self._real.size(file, ctypes.byref(size := c_int64()))
        return size.value

    def _remember(self, file, offset, count, size, new):
        self._real.read(file, old := ctypes.create_string_buffer(count), count, offset)
        self._unsynced.setdefault(self._inodes[file], []).append((offset, old.raw, size, new))

    def _write(self, file, data, count, offset):
        if self.full:
            return FULL
        if not self._works():
            return IO_ERROR
        self._remember(file, offset, count, self._size(file), ctypes.string_at(data, count))
        return self._real.write(file, data, count, offset)

    def _truncate(self, file, length):
        if not self._works():
            return IO_ERROR
        if (size := self._size(file)) > length:
            self._remember(file, length, size - length, size, None)
        return self._real.truncate(file, length)

    def _sync(self, file, _):
        if not self._works():
            return IO_ERROR
        if self.honours_sync:
            self._unsynced.pop(self._inodes[file], None)
        return OK

    def _delete(self, _, path, __):
        return self._usual.contents.delete(self._usual, path, 0) if self._works() else IO_ERROR

    def cut_power(self, folder, random):
        """With every file closed. Of the writes since each file's last sync, none are left, or any of them."""
        share_kept = random.choice([0, 0.5, 0.9])
        for path in sorted(folder.rglob("*")):
            if path.is_file() and (writes := self._unsynced.get(path.stat().st_ino)):
                with path.open("r+b") as file:
                    for offset, old, size, _ in reversed(writes):
                        file.seek(offset)
                        file.write(old)
                        file.truncate(size)
                    for offset, _, _, new in writes:
                        if new and random.random() < share_kept:
                            file.seek(offset)
                            file.write(new)
                        else:
                            self.forgotten += 1
        self._unsynced.clear()


_EVER_INSTALLED = []
"""A connection that outlives its disk still calls into it."""
