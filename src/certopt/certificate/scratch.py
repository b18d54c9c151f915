"""Working space on disk, for proofs that outgrow their share of memory."""

import math
import mmap
import tempfile
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np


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


class Spool:
    """A list of arrays that only grows. Past the quota, they go to disk."""

    def __init__(self, scratch: Scratch) -> None:
        self._scratch = scratch
        self._file: IO[bytes] | None = None
        # Each array, or its offset, type and shape on disk.
        self._items: list[np.ndarray | tuple[int, np.dtype, tuple[int, ...]]] = []
        self._end = self.nbytes = 0

    def __len__(self) -> int:
        return len(self._items)

    def append(self, array: np.ndarray) -> None:
        """If the disk is full, the spool is left as it was."""
        if self.nbytes + array.nbytes <= self._scratch.quota:
            self._items.append(array)
            self.nbytes += array.nbytes
            return
        if self._file is None:
            self._file = self._scratch.file()
            weakref.finalize(self, self._file.close)
        self._file.seek(self._end)
        rest = array.data.cast("B")
        while rest:
            rest = rest[self._file.write(rest) :]
        self._items.append((self._end, array.dtype, array.shape))
        self._end += array.nbytes

    def __getitem__(self, place: int) -> np.ndarray:
        item = self._items[place]
        if isinstance(item, np.ndarray):
            return item
        assert self._file is not None
        offset, kind, shape = item
        self._file.seek(offset)
        return np.frombuffer(self._file.read(math.prod(shape) * kind.itemsize), kind).reshape(shape)

    def __iter__(self) -> Iterator[np.ndarray]:
        return map(self.__getitem__, range(len(self)))


def release(array: np.ndarray) -> None:
    """Let go of its pages, if it is mapped from disk. Their contents stay."""
    if isinstance(array.base, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        array.base.madvise(mmap.MADV_DONTNEED)
