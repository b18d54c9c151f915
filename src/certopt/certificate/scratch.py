"""Working space on disk, for proofs that outgrow their share of memory."""

import math
import mmap
import struct
import tempfile
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import IO

import numpy as np

NOWHERE = -1
# The place of an earlier array; this one's type, its number of axes, and their lengths.
_HEAD = struct.Struct("qcBqq")
_ARRAY_OVERHEAD = 200


@dataclass(frozen=True)
class Scratch:
    """Anything larger than `quota` bytes goes to a nameless file in `folder`."""

    quota: float = math.inf
    folder: Path | None = None

    def file(self, buffered: bool = False) -> IO[bytes]:
        return tempfile.TemporaryFile(dir=self.folder, buffering=-1 if buffered else 0)

    def zeros(self, count: int) -> np.ndarray:
        size = 8 * count
        if size <= max(self.quota, mmap.PAGESIZE):
            return np.zeros(count)
        with self.file() as file:
            # Really written, so that a full disk is an error here and not a crash later.
            while (written := file.tell()) < size:
                file.write(bytes(min(size - written, 2**20)))
            return np.ndarray(count, np.float64, mmap.mmap(file.fileno(), size))


class ArrayFile:
    """Vectors and matrices on disk. Each names an earlier one, so memory holds no index of them."""

    def __init__(self, scratch: Scratch) -> None:
        self._file = scratch.file()
        weakref.finalize(self, self._file.close)
        self._end = 0

    def append(self, array: np.ndarray, earlier: int) -> int:
        """Returns the array's place. If the disk is full, the file's contents are as they were."""
        shape = (*array.shape, 0)[:2]
        head = _HEAD.pack(earlier, array.dtype.char.encode(), array.ndim, *shape)
        place = self._file.seek(self._end)
        for rest in (memoryview(head), array.ravel().view(np.uint8).data):
            while rest:
                rest = rest[self._file.write(rest) :]
        self._end += len(head) + array.nbytes
        return place

    def __iter__(self) -> Iterator[np.ndarray]:
        place = 0
        while place < self._end:
            array, _ = self._read(place)
            place += _HEAD.size + array.nbytes
            yield array

    def back_from(self, place: int) -> Iterator[np.ndarray]:
        while place != NOWHERE:
            array, place = self._read(place)
            yield array

    def _read(self, place: int) -> tuple[np.ndarray, int]:
        self._file.seek(place)
        earlier, code, ndim, *sides = _HEAD.unpack(self._file.read(_HEAD.size))
        kind, shape = np.dtype(code.decode()), sides[:ndim]
        data = self._file.read(math.prod(shape) * kind.itemsize)
        return np.frombuffer(data, kind).reshape(shape), earlier


class Spool:
    """A list of arrays that only grows. Past the quota, they go to disk."""

    def __init__(self, scratch: Scratch) -> None:
        self._scratch = scratch
        self._first: list[np.ndarray] = []
        self._rest: ArrayFile | None = None
        self._room, self._last = scratch.quota, NOWHERE

    def append(self, array: np.ndarray) -> None:
        """If the disk is full, the spool is left as it was."""
        size = array.nbytes + _ARRAY_OVERHEAD
        if self._rest is None and size <= self._room:
            self._first.append(array)
            self._room -= size
        else:
            self._rest = self._rest or ArrayFile(self._scratch)
            self._last = self._rest.append(array, self._last)

    def __iter__(self) -> Iterator[np.ndarray]:
        return chain(self._first, self._rest or ())

    def __reversed__(self) -> Iterator[np.ndarray]:
        return chain(self._rest.back_from(self._last) if self._rest else (), reversed(self._first))


def release(array: np.ndarray) -> None:
    """Let go of its pages, if it is mapped from disk. Their contents stay."""
    if isinstance(array.base, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        array.base.madvise(mmap.MADV_DONTNEED)
