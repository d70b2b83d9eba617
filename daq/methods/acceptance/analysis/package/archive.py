"""The ZIP file of a package and its checksums. Nothing is ever unpacked to the disk."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import BinaryIO

from daq.core.drafts import drafted
from daq.core.errors import InputError

CHECKSUMS = "SHA256SUMS"
MAX_FILES = 20_000
MAX_FILE_BYTES = 64 << 20
MAX_TOTAL_BYTES = 32 << 30
MAX_RATIO = 300
"""Real readings shrink about tenfold."""
_MAX_DIRECTORY_BYTES = 8 << 20
_NAME = re.compile(r"(?:[\w-]+/)?[\w-][\w.-]{0,150}", re.ASCII)
_LINE = re.compile(r"([0-9a-f]{64}) [ *](.{1,200})")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError, OverflowError, OSError)
_ENCRYPTED = 0x1


class Writer:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._sums: dict[str, str] = {}
        self._total = 0

    def add(self, name: str, content: bytes) -> None:
        self._total += len(content)
        if len(content) > MAX_FILE_BYTES or self._total > MAX_TOTAL_BYTES or len(self._sums) + 2 > MAX_FILES:
            raise InputError(f"the test is too large for one package, at '{name}'; mark a shorter one")
        self._archive.writestr(name, content)
        self._sums[name] = sha256(content).hexdigest()

    def seal(self) -> str:
        """Writes the checksums, and returns their own: the seal."""
        listing = "".join(f"{digest}  {name}\n" for name, digest in sorted(self._sums.items())).encode()
        self._archive.writestr(CHECKSUMS, listing)
        return sha256(listing).hexdigest()


@contextmanager
def writing(path: Path) -> Iterator[Writer]:
    """The file appears whole or not at all, and never in the place of another."""
    if path.exists():
        raise InputError(f"{path} exists, and a sealed package is never overwritten; choose another name")
    try:
        with drafted(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
            yield Writer(archive)
    except OSError as error:
        raise InputError(f"cannot write '{path}': {error.strerror}") from None


class _ShortReads(io.BufferedReader):
    """`zipfile` reads the whole directory at once, however large the archive says that it is."""

    opening = True

    def read(self, size: int | None = -1, /) -> bytes:
        if self.opening and size is not None and size > _MAX_DIRECTORY_BYTES:
            raise zipfile.BadZipFile("its directory is too large")
        return super().read(size)


def open_checked(file: BinaryIO, size: int, what: str, most_bytes: int = MAX_TOTAL_BYTES) -> zipfile.ZipFile:
    """Refuses an archive that could exhaust this machine, from its directory alone."""
    try:
        archive = zipfile.ZipFile(file)
    except _DAMAGE as error:
        raise InputError(f"{what} is not a readable ZIP archive: {error}") from None
    entries = [entry for entry in archive.infolist() if not entry.is_dir()]
    problem = None
    if len(entries) > MAX_FILES:
        problem = f"it has more than the limit of {MAX_FILES:,} files"
    elif len({entry.filename for entry in entries}) < len(entries):
        problem = "two of its files have one name"
    elif sum(entry.file_size for entry in entries) > min(most_bytes, MAX_RATIO * size + MAX_FILE_BYTES):
        problem = f"it unpacks to more than the limit of {most_bytes >> 20:,} MiB, or of {MAX_RATIO} times its size"
    for entry in () if problem else entries:
        name = ascii(entry.filename[:80])
        if not _NAME.fullmatch(entry.filename):
            problem = f"{name} is not the name of a file in a package"
        elif entry.file_size > MAX_FILE_BYTES:
            problem = f"{name} is larger than the limit of {MAX_FILE_BYTES >> 20} MiB"
        elif entry.flag_bits & _ENCRYPTED or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            problem = f"{name} is encrypted, or compressed in another way than deflate"
    if problem:
        raise InputError(f"{what} is refused: {problem}")
    return archive


class Reader:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self.names = sorted(entry.filename for entry in archive.infolist() if not entry.is_dir())

    def read(self, name: str) -> bytes:
        try:
            with self._archive.open(name) as file:
                # With a size, no more is inflated than that, whatever the stream holds.
                return file.read(self._archive.getinfo(name).file_size + 1)
        except KeyError:
            raise InputError(f"the package has no {name[:200]}") from None
        except _DAMAGE as error:
            raise InputError(f"{name} is damaged: {error}") from None

    def seal(self) -> str:
        return sha256(self.read(CHECKSUMS)).hexdigest()

    def altered(self) -> list[str]:
        """A sentence for each file that the checksums do not vouch for."""
        lines = self.read(CHECKSUMS).decode(errors="replace").splitlines()
        listed = {found[2]: found[1] for line in lines if (found := _LINE.fullmatch(line))}
        problems = [f"{name} is missing" for name in listed.keys() - set(self.names)]
        for name in set(self.names) - {CHECKSUMS}:
            try:
                if name not in listed:
                    problems.append(f"{name} was added")
                elif sha256(self.read(name)).hexdigest() != listed[name]:
                    problems.append(f"{name} was altered: it does not match its checksum")
            except InputError as error:
                problems.append(str(error))
        return sorted(problems)


@contextmanager
def reading(path: Path) -> Iterator[Reader]:
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    with _ShortReads(io.FileIO(path)) as file, open_checked(file, path.stat().st_size, str(path)) as archive:
        file.opening = False
        yield Reader(archive)
