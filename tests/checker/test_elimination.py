"""Sparse elimination in intervals, the checker's and the solver's, against exact solutions."""

import random
from fractions import Fraction

import pytest

from certopt.checker.elimination import solve
from certopt.checker.reading import Invalid
from certopt.primal.existence import newton_steps
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.ends import from_doubles, to_doubles


@pytest.mark.parametrize("seed", range(20))
def test_the_solution_of_a_matrix_within_the_intervals_is_enclosed(seed):
    rng, n, a = random.Random(seed), 12, Arithmetic(128)
    rows = [
        {i: rng.uniform(-1, 1) for i in rng.sample(range(n), 3)} | {k: rng.choice((-4.0, 4.0))}
        for k in range(n)
    ]
    x = [rng.randint(-9, 9) for _ in range(n)]
    rights = [float(sum(Fraction(entry) * x[i] for i, entry in row.items())) for row in rows]

    def around(value):
        return from_doubles(value - 1e-9 - 1e-6 * rng.random(), value + 1e-9 + 1e-6 * rng.random())

    matrix = [{i: around(entry) for i, entry in row.items()} for row in rows]
    sides = list(map(around, rights))
    for found in solve(a, matrix, sides, 10**4), map(a.neg, newton_steps(a, matrix, sides)[0]):
        for value, (lo, hi) in zip(x, map(to_doubles, found), strict=True):
            assert lo <= value <= hi < lo + 1e-3
    with pytest.raises(Invalid, match="too long"):
        solve(a, matrix, sides, 5)
