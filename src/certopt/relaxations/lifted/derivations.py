"""What is derived at the root: cuts with their records, and the inferences that narrow its box."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from certopt.engines.base import Floats
from certopt.relaxations.lifted.layout import CODES, FIRST_LINE, RELATE


def entries(words: list[float], at: int) -> tuple[list[int], int]:
    """The codes of a combination's rows, from its count on; and where its entries end."""
    codes, count, at = [], int(words[at]), at + 1
    for _ in range(count):
        codes.append(code := int(words[at]))
        at += 5 if code < 0 and (-1 - code) % CODES >= FIRST_LINE else 2
    return codes, at


def cited(script: Floats) -> Iterator[int]:
    """The codes of the rows in a script of combinations and relations."""
    words, at = script.tolist(), 0
    while at < len(words):
        if words[at] == RELATE:
            at += 4
        else:
            codes, at = entries(words, at + 1)
            yield from codes
            at += 1 + 2 * int(words[at])


class _Record(NamedTuple):
    words: Floats
    # The code of the row that it derives, if it does; and those that it rests on.
    row: int | None
    uses: list[int]


class Derivations:
    def __init__(self, stated_rows: int) -> None:
        self._records: list[_Record] = []
        self._code = stated_rows

    def __len__(self) -> int:
        return len(self._records)

    def new_code(self) -> int:
        """The one after it is free too, for the sides of a split."""
        self._code += 2
        return self._code - 2

    def note(self, script: Floats) -> None:
        if len(script):
            self.add(script, None, cited(script))

    def add(self, words: Iterable[float], row: int | None, uses: Iterable[int]) -> None:
        self._records.append(_Record(np.asarray(words, dtype=float), row, list(uses)))

    def script(self, rows: Iterable[int], count: int | None = None) -> Floats:
        """The first records, without those of cuts that neither these rows nor the box rest on."""
        needed, kept = set(rows), [np.empty(0)]
        for words, row, uses in reversed(self._records[:count]):
            if row is None or row in needed:
                needed.update(uses)
                kept.append(words)
        return np.concatenate(kept[::-1])
