"""Working space on disk, for proofs that outgrow their share of memory."""

import math
import mmap
import tempfile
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

    def zeros(self, count: int, dtype: type) -> np.ndarray:
        size = count * np.dtype(dtype).itemsize
        if size <= max(self.quota, mmap.PAGESIZE):
            return np.zeros(count, dtype)
        with self.file() as file:
            # Really written, so that a full disk is an error here and not a crash later.
            while (written := file.tell()) < size:
                file.write(bytes(min(size - written, 2**20)))
            return np.ndarray(count, dtype, mmap.mmap(file.fileno(), size))


def release(*arrays: np.ndarray) -> None:
    """Let go of the pages of any that are mapped from disk. Their contents stay."""
    for array in arrays:
        if isinstance(array.base, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
            array.base.madvise(mmap.MADV_DONTNEED)
