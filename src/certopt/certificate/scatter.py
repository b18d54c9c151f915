"""Putting values in their places in an array that may be far larger than memory."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from certopt.certificate.scratch import NOWHERE, ArrayFile, Scratch, release
from certopt.certificate.steps import Floats

# Places and their values, as a pair or as two rows.
Piece = tuple[np.ndarray, Floats] | Floats
_SHORTEST_STRETCH = 2**12
# More stretches at once would make the reads and writes too small.
_MOST_STRETCHES = 2**10


def scatter(pieces: Iterable[Piece], words: Floats, scratch: Scratch) -> None:
    """Sets `words[places] = values` for each piece. No place may come twice."""
    _fill(pieces, words, range(len(words)), scratch)


def _fill(pieces: Iterable[Piece], words: Floats, span: range, scratch: Scratch) -> None:
    fitting = max(int(min(scratch.quota / 8, len(span))), _SHORTEST_STRETCH)
    if len(span) <= fitting:
        for places, values in pieces:
            words[places.astype(np.intp, copy=False)] = values
        release(words)
        return
    width = max(fitting, -(-len(span) // _MOST_STRETCHES))
    file = ArrayFile(scratch)
    for k, last in enumerate(_deal(pieces, span[::width], fitting // 2, file)):
        _fill(file.back_from(last), words, span[k * width : (k + 1) * width], scratch)


def _deal(pieces: Iterable[Piece], starts: range, at_once: int, file: ArrayFile) -> list[int]:
    """Sort the pieces' contents by stretch. Returns where each stretch's last share is filed."""
    lasts, waiting, count = [NOWHERE] * len(starts), [np.empty((2, 0))], 0

    def file_waiting() -> None:
        pairs = np.concatenate(waiting, axis=1)
        waiting.clear()
        owners = ((pairs[0] - starts.start) / starts.step).astype(np.int16)
        pairs = pairs.take(owners.argsort(kind="stable"), axis=1)
        for owner, (start, end) in enumerate(pairwise([0, *np.bincount(owners).cumsum()])):
            if start < end:
                lasts[owner] = file.append(pairs[:, start:end], lasts[owner])

    for piece in pieces:
        if count > at_once:
            file_waiting()
            count = 0
        waiting.append(np.array(piece))
        count += len(piece[0])
    file_waiting()
    return lasts
