"""Every operation of the tape, and arguments for it that are rich in hard cases."""

import math
import sys
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

from certopt.engines.selection import make_engine
from certopt.engines.tape import NARROWING, Tape
from certopt.model.graph import Graph
from certopt.primitives.special import FAMILIES
from certopt.primitives.table import PRIMITIVES

Box = Sequence[tuple[float, float]]
engine = cache(make_engine)


class Operation(NamedTuple):
    op: str
    k: int | None = None

    def __str__(self) -> str:
        return self.op if self.k is None else f"{self.op}{self.k}"

    @property
    def arity(self) -> int:
        if self.op in PRIMITIVES:
            return PRIMITIVES[self.op].arity
        return {"factor": 3, "whole": 1}.get(self.op, 2)

    def graph(self) -> tuple[Graph, int]:
        graph = Graph()
        return graph, graph.add(self.op, tuple(map(graph.variable, range(self.arity))), self.k)

    def tape(self) -> Tape:
        graph, node = self.graph()
        return Tape(graph, [node])


EXPONENTS = (0, 1, 2, 3, 4, 7, -1, -2, -5, 1001, -1_000_000)
FUNCTIONS = [Operation(op) for op in PRIMITIVES if op != "powi" and op not in FAMILIES]
FUNCTIONS += [Operation("polygamma", k) for k in (0, 1)]
FUNCTIONS += [Operation("sinc_derivative", k) for k in (1, 2)]
FUNCTIONS += [Operation("powi", k) for k in EXPONENTS]
NARROWINGS = [Operation(op) for op in NARROWING]


def enclose(name: str, tape: Tape, boxes: Sequence[Box]) -> list[tuple[float, float, int]]:
    """(lo, hi, state) of the first output on each box."""
    ends, decorations = engine(name).run(tape, np.array(boxes, dtype=float).T)
    return list(zip(*ends[:, 0].tolist(), map(int, decorations), strict=True))


def _with_neighbours(*sizes: float) -> list[float]:
    near = {math.nextafter(size, toward) for size in sizes for toward in (0, size, math.inf)}
    return [sign * size for size in sorted(near - {math.inf}) for sign in (1, -1)]


HARD = _with_neighbours(
    *(0.0, 2.0**-1022, sys.float_info.max, 2.0**-900, 2.0**-537, 2.0**-450, 2.0**512),
    *(2.0**-53, 2.0**-27, 0.25, 0.5, 1.0, 2.0, 3.0, 2.0**30, 2.0**53, 2.0**60, 1e22),
    # Where a kernel changes its method, overflows or underflows.
    *(0.0625, 0.75, 6.0, 6.3, 40.0, 1000.0, math.sqrt(2), math.sqrt(2) - 1, math.sqrt(2) + 1),
    *(2.0**-100, 0.125, 26.55, 27.125, 27.25),
    *(1.4616321449683622, 16.0, 171.6243769563027, 2.0**51, 2.0**52, 2.0**1000),
    *(math.log(2) / 2, 1 / math.e, 709.782712893384, 710.4758600739439, 745.1332191019411),
    # The doubles nearest to multiples of π/2, small, moderate and huge.
    *(n * math.pi / 4 for n in (1, 2, 4, 6, 8)),
    *(45.553093477052, 14461176.67027838, 6381956970095103 * 2.0**797),
    # Where mpmath's own exp and log miss.
    *(46.7342044305359, 1.2005330063402653e-10, 0.9390533562255202, 1.0000000000291038),
)

doubles = st.one_of(
    st.sampled_from(HARD), st.floats(-4, 4), st.floats(allow_nan=False, allow_infinity=False)
)


def random_doubles(rng: np.random.Generator, count: int) -> np.ndarray:
    kinds = [
        rng.choice(HARD, count),
        rng.choice([0.0, -0.0, 1.0, -1.0, 2.0], count),
        rng.normal(size=count) * 2,
        rng.uniform(-1, 1, count) * 10.0 ** rng.uniform(-20, 20, count),
        rng.uniform(-1, 1, count) * 10.0 ** rng.uniform(-324, 308, count),
        1 + rng.normal(size=count) * 10.0 ** rng.uniform(-16, -2, count),
    ]
    return np.choose(rng.integers(len(kinds), size=count), kinds)


def random_boxes(arity: int, count: int, seed: int = 0) -> list[Box]:
    """Thin, narrow, wide and unbounded sides."""
    rng = np.random.default_rng(seed)

    def sides() -> list[tuple[float, float]]:
        a = random_doubles(rng, count)
        others = [a, a + rng.normal(size=count) * 3, random_doubles(rng, count)]
        lo, hi = np.sort([a, np.choose(rng.integers(3, size=count), others)], axis=0)
        lo[rng.random(count) < 0.07], hi[rng.random(count) < 0.07] = -np.inf, np.inf
        return list(zip(lo.tolist(), hi.tolist(), strict=True))

    return list(zip(*(sides() for _ in range(arity)), strict=True))


def telling_points(side: tuple[float, float]) -> list[float]:
    """The ends, and the points inside at which some primitive turns or has an edge."""
    lo, hi = max(side[0], -sys.float_info.max), min(side[1], sys.float_info.max)
    inner = [0.0, 1.0, -1.0, 5e-324, -5e-324, 1 / math.e, lo / 2 + hi / 2]
    if abs(lo) < 1e15:
        inner += [(lo // (math.pi / 2) + n) * math.pi / 2 for n in range(1, 5)]
    return sorted({lo, hi, *(x for x in inner if lo < x < hi)})


def ulps(a: float, b: float) -> float:
    return 0.0 if a == b else abs(a - b) / math.ulp(b)
