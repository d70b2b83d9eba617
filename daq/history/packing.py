"""Compression and checksums, the same for every stored record."""

import threading
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import orjson
import zstandard
from numpy.typing import NDArray

from daq.history.errors import Corrupt


class _Contexts(threading.local):
    def __init__(self) -> None:
        self.compressor = zstandard.ZstdCompressor(level=1)
        self.quick_compressor = zstandard.ZstdCompressor(level=-1)
        self.decompressor = zstandard.ZstdDecompressor()


_contexts = _Contexts()


def checksum(key: object, data: bytes = b"") -> int:
    """The record's key is part of it, so that sound bytes in the wrong place fail too."""
    return zlib.crc32(data, zlib.crc32(str(key).encode()))


def _signed(key: object, frame: bytes) -> bytes:
    return checksum(key, frame).to_bytes(4, "little") + frame


def pack(key: object, data: bytes) -> bytes:
    return _signed(key, _contexts.compressor.compress(data))


def pack_quickly(key: object, data: bytes) -> bytes:
    """For a record that is soon replaced: it removes repeats, but has no entropy code to build and decode."""
    return _signed(key, _contexts.quick_compressor.compress(data))


def pack_planes(key: object, planes: Sequence[NDArray[np.uint8]]) -> bytes:
    """Like `pack` of the planes joined, but smaller: each plane gets an entropy code of its own."""
    stream = _contexts.compressor.compressobj(size=sum(plane.size for plane in planes))
    pieces = []
    for plane in planes:
        if plane.size:
            pieces += [stream.compress(plane.tobytes()), stream.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK)]
    return _signed(key, b"".join([*pieces, stream.flush()]))


def unpack(key: object, record: object) -> bytes:
    if not isinstance(record, bytes) or len(record) <= 4:
        raise Corrupt
    frame = record[4:]
    if checksum(key, frame) != int.from_bytes(record[:4], "little"):
        raise Corrupt
    return _contexts.decompressor.decompress(frame)


def to_json(value: Any) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NON_STR_KEYS, default=dict)


def pack_json(key: object, value: Any) -> bytes:
    return pack(key, to_json(value))


def unpack_json(key: object, record: object) -> Any:
    return orjson.loads(unpack(key, record))


def split_bytes(words: NDArray[Any]) -> NDArray[np.uint8]:
    """A view with a new first axis: the lowest byte of every word, then the next... Like bytes compress well."""
    contiguous = np.ascontiguousarray(words)
    return np.moveaxis(contiguous.view(np.uint8).reshape(*words.shape, words.itemsize), -1, 0)


def join_bytes(planes: NDArray[np.uint8]) -> NDArray[Any]:
    """The unsigned words that `split_bytes` took apart."""
    joined = np.empty((*planes.shape[1:], len(planes)), np.uint8)
    # Copying the transpose in one call is several times slower: numpy would loop over each word's bytes.
    for byte, plane in enumerate(planes):
        joined[..., byte] = plane
    return joined.view(f"<u{len(planes)}")[..., 0]
