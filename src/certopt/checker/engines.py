"""Running a formula on rows of doubles: on mpmath, or on the quick arithmetic.

A formula takes a subject, the numbers of one row, and any settings that all the rows share. It
returns intervals, and states what it needs through `require` (see `scalar.py`). Its result for
a row is the ends of those intervals, rounded outward to doubles.
"""

import struct
from array import array
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from itertools import chain, groupby, islice
from typing import Any

from mpmath.libmp import from_float

from certopt.checker.reading import Invalid
from certopt.checker.scalar import Scalar
from certopt.checker.subject import Subject
from certopt.reference.ends import End, Interval, to_doubles
from certopt.runtime.environment import require_ieee_defaults
from certopt.runtime.errors import CertoptError

# Doubles, as an `array` holds them.
Row = bytes
Formula = Callable[..., list[Interval]]

ENGINES = ("fast", "mpmath")
# Enough for nearly every step.
USUAL_BITS = 128
# Enough for any sum of doubles to be exact.
EXACT_SUM_BITS = 2400
# Recording a formula takes about as long as mpmath takes for this many rows.
FEWEST_QUICK_ROWS = 4
_MOST_PROGRAMS = 32


def row(numbers: Iterable[float]) -> Row:
    return array("d", numbers).tobytes()


def doubles(given: Row) -> tuple[float, ...]:
    return struct.unpack(f"{len(given) // 8}d", given)


def _rounds_as_assumed() -> bool:
    """Another library can change this thread's rounding. mpmath does not depend on it."""
    try:
        require_ieee_defaults()
    except CertoptError:
        return False
    return True


class Unrounded(list[End]):
    """Results that mpmath hands from one formula to the next. A row may be put in front."""

    def __radd__(self, given: Row) -> "Unrounded":
        return Unrounded([*_ends(given), *self])


def _ends(given: Row | Unrounded) -> list[End]:
    return given if isinstance(given, Unrounded) else list(map(from_float, doubles(given)))


class Precise:
    """On mpmath. A failed requirement raises `Invalid`."""

    def __init__(self, subject: Subject, bits: int) -> None:
        self.subject, self._on_bits = subject, subject.on(Scalar(bits))

    def run(self, formula: Formula, rows: Iterable[Row], *settings: Hashable) -> Iterator[Any]:
        for given in rows:
            results = formula(self._on_bits, _ends(given), *settings)
            yield row(chain.from_iterable(map(to_doubles, results)))

    def prepare(self, formula: Formula, rows: Iterable[Row], *settings: Hashable) -> Iterator[Any]:
        """As `run`, for results that only serve as the last part of other rows."""
        for given in rows:
            yield Unrounded(chain.from_iterable(formula(self._on_bits, _ends(given), *settings)))

    def fail(self, reason: str) -> bool:
        raise Invalid(reason)


class Quick:
    """A failed requirement gives None for its row, and proves nothing either way."""

    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self._programs = subject.cache.setdefault("programs", {})

    def run(self, formula: Formula, rows: Iterable[Row], *settings: Hashable) -> Iterator[Any]:
        for size, alike in groupby(rows, len):
            yield from self._run_alike(formula, size // 8, alike, settings)

    prepare = run

    def fail(self, reason: str) -> bool:
        return False

    def _run_alike(
        self, formula: Formula, width: int, rows: Iterator[Row], settings: tuple[Hashable, ...]
    ) -> Iterator[Row | None]:
        key, first = (formula, width, settings), list(islice(rows, FEWEST_QUICK_ROWS))
        rows = chain(first, rows)
        if _rounds_as_assumed():
            if len(first) == FEWEST_QUICK_ROWS and key not in self._programs:
                if len(self._programs) == _MOST_PROGRAMS:
                    del self._programs[next(iter(self._programs))]
                self._programs[key] = self._record(formula, width, settings)
            if program := self._programs.get(key):
                return program.run(rows)
        return self._singly(formula, rows, settings)

    def _record(self, formula: Formula, width: int, settings: tuple[Hashable, ...]) -> Any:
        from certopt.checker.quick.program import Program
        from certopt.checker.quick.recording import Unrecordable

        with suppress(Unrecordable):
            return Program(lambda a, ends: formula(self.subject.on(a), ends, *settings), width)
        return None

    def _singly(
        self, formula: Formula, rows: Iterable[Row], settings: tuple[Hashable, ...]
    ) -> Iterator[Row | None]:
        precise = Precise(self.subject, USUAL_BITS)
        for given in rows:
            try:
                (result,) = precise.run(formula, [given], *settings)
            except Invalid:
                result = None
            yield result


Engine = Precise | Quick
