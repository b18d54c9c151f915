"""Running a recorded formula on many rows at once.

A call into NumPy costs as much as a thousand numbers do. So instructions of one kind that do not
depend on each other run as one call, and a large model is quick even in a few rows.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from certopt.checker.quick import constants, pairs
from certopt.checker.quick.intervals import OUTWARD
from certopt.checker.quick.jumps import OPERATIONS
from certopt.checker.quick.pairs import Array, Pair
from certopt.checker.quick.recording import Instruction, Recorder
from certopt.reference.ends import ONE, End, Interval

# Intervals in one call, so that its temporary arrays stay in the cache; and in memory at once.
_AT_ONCE, _MOST_STORED = 4096, 2**20
# Each takes its setting if it has one, then a stack of flags if it has any, then its intervals.
_KERNELS: dict[str, Callable[..., tuple[Pair | None, Array | None]]] = {
    **OPERATIONS,
    "less": lambda x: (None, pairs.less(x.at(0), x.at(1))),
    "sort": lambda x: (pairs.amend(x, pairs.less(x.at(1), x.at(0)), x.at(np.s_[::-1])), None),
    "finite": lambda x: (None, np.isfinite(x.head[0])),
    "choose": lambda flags, x, y: (pairs.choose(flags[0], x, y), None),
    "no_worse": lambda decoration, flags: (None, flags[0] <= decoration),
    "all": lambda flags: (None, flags.min(axis=0)),
    "any": lambda flags: (None, flags.max(axis=0)),
}


class _Call(NamedTuple):
    kernel: Callable[..., tuple[Pair | None, Array | None]]
    # Where its results go, and where its operands are, with a column for each instruction.
    results: slice
    flags: Array | None
    ends: Array | None


def _by_kind(instructions: list[Instruction], wanted: Iterable[int]) -> dict[Any, list[int]]:
    """The instructions that the wanted ones need, in groups. A group needs only earlier groups."""
    needed = set(wanted)
    for number in reversed(range(len(instructions))):
        if number in needed:
            needed.update(instructions[number].flags)
            needed.update([end // 2 for end in instructions[number].ends])
    depth, groups = [0] * len(instructions), defaultdict(list)
    for number in sorted(needed):
        op, setting, flags, ends = instructions[number]
        if flags or ends:
            depth[number] = 1 + max([depth[k] for k in flags] + [depth[k // 2] for k in ends])
        groups[depth[number], op, setting if depth[number] else None, len(flags)].append(number)
    return dict(sorted(groups.items(), key=lambda group: group[0][0]))


class Program:
    def __init__(self, formula: Callable[[Any, list[End]], list[Interval]], width: int) -> None:
        """The formula gets an arithmetic, and the `width` numbers of a row."""
        a = Recorder()
        results = formula(a, [a.column(k) for k in range(width)])
        ends = [a.number_of(end) for x in results for end in x]
        holds = a.all(a.requirements)
        if isinstance(holds, bool):
            holds = a.finite(ONE) if holds else a.no(a.finite(ONE))
        groups = _by_kind(a.instructions, [holds.number, *(end // 2 for end in ends)])
        order = [number for members in groups.values() for number in members]
        self._size, self._width = len(order), width
        # Results may repeat, and so may far outnumber the instructions.
        self._lanes = max(1, min(_AT_ONCE, _MOST_STORED // (len(order) + width + len(ends) // 2)))
        place = np.zeros(len(a.instructions), dtype=np.intp)
        place[order] = range(len(order))

        def stored(numbers: Any) -> Array:
            """All the lower ends come first, then all the upper ends."""
            number, side = np.divmod(np.array(numbers, dtype=np.intp), 2)
            return place[number] + side * len(order)

        self._ends, self._holds = stored(ends), place[holds.number]
        self._columns: list[tuple[slice, list[int]]] = []
        self._constants: list[tuple[slice, Pair]] = []
        self._calls: list[_Call] = []
        for (_, op, setting, _), members in groups.items():
            own = [a.instructions[number] for number in members]
            places = slice(place[members[0]], place[members[-1]] + 1)
            if op == "column":
                self._columns.append((places, [x.setting for x in own]))
            elif op == "constant":
                values = zip(*(constants.enclose(x.setting) for x in own), strict=True)
                self._constants.append((places, Pair(*map(np.hstack, values))))
            else:
                kernel = _KERNELS[op] if setting is None else partial(_KERNELS[op], setting)
                flags = place[[x.flags for x in own]].T if own[0].flags else None
                operands = stored([x.ends for x in own]).T if own[0].ends else None
                self._calls.append(_Call(kernel, places, flags, operands))

    def run(self, rows: Iterable[bytes]) -> Iterator[bytes | None]:
        """For each row, its results rounded outward to doubles; None if a requirement failed."""
        rows = iter(rows)
        while block := list(islice(rows, self._lanes)):
            table = np.frombuffer(b"".join(block)).reshape(len(block), self._width)
            with np.errstate(all="ignore"):
                results, holds = self._run(table)
            data, size = results.T.tobytes(), 8 * len(results)
            yield from [
                data[k * size : (k + 1) * size] if ok else None for k, ok in enumerate(holds)
            ]

    def _run(self, table: Array) -> tuple[Array, list[int]]:
        lanes = len(table)
        head, tail = np.empty((2, 2, self._size, lanes))
        flags = np.zeros((self._size, lanes), dtype=np.uint8)
        for places, columns in self._columns:
            head[0, places], tail[0, places] = table.T[columns], 0.0
        for places, values in self._constants:
            head[:, places], tail[:, places] = values.head[:, :, None], values.tail[:, :, None]
        store, most = Pair(head.reshape(-1, lanes), tail.reshape(-1, lanes)), _AT_ONCE // lanes
        for call in self._calls:
            first, count = call.results.start, call.results.stop - call.results.start
            for start in range(0, count, most):
                stop = min(start + most, count)
                operands = []
                if call.flags is not None:
                    operands.append(flags[call.flags[:, start:stop]].reshape(len(call.flags), -1))
                if call.ends is not None:
                    heads, tails = (part.take(call.ends[:, start:stop], axis=0) for part in store)
                    shape = -1, 2, (stop - start) * lanes
                    operands += map(Pair, heads.reshape(shape), tails.reshape(shape))
                value, flag = call.kernel(*operands)
                places = slice(first + start, first + stop)
                if value is not None:
                    head[:, places] = value.head.reshape(2, -1, lanes)
                    tail[:, places] = value.tail.reshape(2, -1, lanes)
                if flag is not None:
                    flags[places] = flag.reshape(-1, lanes)
        outward = np.tile(OUTWARD, (len(self._ends) // 2, 1))
        return pairs.to_double(store.at(self._ends), outward), flags[self._holds].tolist()
