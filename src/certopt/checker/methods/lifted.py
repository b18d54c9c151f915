"""A tree over the columns of a lifting, whose steps are scripts: proofs/lifting.md."""

import math
from collections import deque
from collections.abc import Container, Iterator
from copy import copy
from itertools import chain, islice
from operator import neg
from typing import NamedTuple
from weakref import WeakKeyDictionary

from certopt.checker.engines import Row, doubles
from certopt.checker.lifted import fixed
from certopt.checker.lifted.fixed import Box, fixed_end
from certopt.checker.lifted.root import RootScript
from certopt.checker.lifted.scripts import Script
from certopt.checker.lifted.system import System
from certopt.checker.methods.base import BATCH_BYTES, Replay
from certopt.checker.methods.tree import steps
from certopt.checker.reading import Reader, index, require
from certopt.checker.subject import Subject

KEYS = frozenset({"columns", "folds", "ends", "rows", "relations"})
SCRIPT = 15
# A file's liftings share one allowance, or repeating a lemma would multiply it.
_SPENT = WeakKeyDictionary[Reader, int]()


class Batch(NamedTuple):
    # The rows that the root derived.
    cuts: dict[int, fixed.Row]
    steps: list[Row]
    is_quick: bool


def _box(sides: tuple[float, ...]) -> Box:
    return [*map(fixed_end, map(neg, sides[::2])), *map(fixed_end, sides[1::2])]


def _require_within(left: Box, kept: Box) -> None:
    pairs = zip(left, kept, strict=True)
    is_within = all(most is None or (own is not None and own <= most) for own, most in pairs)
    require(is_within, "what a script leaves is not covered")


def discharge(s: Subject, batch: Batch) -> int:
    system = System.of(s)
    rows, size = system.rows | batch.cuts, 2 * system.n
    for numbers in map(doubles, batch.steps):
        script = Script(system, rows, _box(numbers[1 + size : 1 + 2 * size]))
        if not script.run(numbers[1 + 2 * size :]):
            require(numbers[0], "a script leaves part of its box")
            _require_within(script.box, _box(numbers[1 : 1 + size]))
    system.curves.prove(batch.is_quick)
    return len(batch.steps)


def _counts(s: Subject, word: float, version: int) -> Container[int]:
    require(abs(word) == SCRIPT, "a lifted tree has a rule that is not its own")
    return range(2**31)


def _tree(s: Subject, system: System, reader: Reader) -> Subject:
    """The lemma with its columns for variables, on the box that the words give."""
    n, tree = system.n, copy(s)
    ends = [-math.inf] * n + [math.inf] * n
    for _ in range(reader.whole(0, 2 * n, "a count of ends")):
        end = index(next(reader.stream), 2 * n, "an end")
        ends[end] = next(reader.stream)
    tree.n, tree.integer, tree.domain = (
        n,
        system.integer,
        list(zip(ends[:n], ends[n:], strict=True)),
    )
    return tree


def _batches(tree: Subject, root: RootScript, replay: Replay) -> Iterator[Batch]:
    cuts = {code: row for code, row in root.rows.items() if code not in root.system.rows}
    waiting, size = list[Row](), 0
    for _, given in steps(tree, replay.reader, _counts):
        waiting.append(given)
        if (size := size + len(given)) > BATCH_BYTES:
            yield Batch(cuts, waiting, replay.is_quick)
            waiting, size = [], 0
    yield Batch(cuts, waiting, replay.is_quick)


def prove(s: Subject, replay: Replay) -> None:
    if s.bound == -math.inf:
        return
    root, reader = RootScript(System.of(s)), replay.reader
    algebra = root.system.columns.algebra
    algebra.spend(_SPENT.get(reader, 0))
    count = reader.whole(0, s.graph.allowance.unpacked_bytes // 8, "a script's length")
    has_tree, words = reader.whole(0, 1, "a flag"), islice(reader.stream, count)
    is_closed = root.run(words)
    _SPENT[reader] = algebra.spent
    root.system.curves.prove(replay.is_quick)
    replay.used["lifted"] += 1
    require(is_closed or has_tree, "a script leaves part of its box")
    if is_closed:
        # A claim below the solver's cutoff can close the root early. The rest is then only read.
        deque(words, 0)
    if not has_tree:
        return
    tree = _tree(s, root.system, reader)
    if is_closed:
        deque(steps(tree, reader, _counts), 0)
    else:
        _require_within(root.box, _box(tuple(chain.from_iterable(tree.domain))))
        replay.used["lifted"] += sum(replay.spread(s, discharge, _batches(tree, root, replay)))
