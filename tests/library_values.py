"""Comparing what a library gives on floats with the formula that it gives on variables."""

import itertools
import warnings

import numpy as np

import certopt as co
from certopt.frontend.expressions.conditions import decider
from certopt.frontend.expressions.expression import const, refusals, walk
from certopt.frontend.expressions.flatten import Flattener
from certopt.frontend.numerics import substitute
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.conditionals import decorate
from certopt.reference.decorations import EMPTY
from certopt.reference.ends import from_doubles, to_doubles


def via(function):
    """As tracing calls it."""
    return substitute(function) or function


def points(n, edges=(-2, -1.5, -1, -0.5, 0, 0.5, 1, 1.5, 2, 2.5), low=-3, high=3):
    """Random ones, and some with ties and with coordinates on breakpoints."""
    rng = np.random.default_rng(n)
    return [*rng.uniform(low, high, (6, n)), *rng.choice(edges, (14, n)).astype(float)]


def grid(*sides):
    return [np.array(point, float) for point in itertools.product(*sides)]


def recorded(function, x):
    """With no way to enumerate paths."""
    tokens = refusals.set([]), decider.set(None)
    try:
        return function(x.copy())
    finally:
        refusals.reset(tokens[0])
        decider.reset(tokens[1])


def size_of(root):
    seen = set()
    for part in walk([root], seen):
        seen.add(part)
    return len(seen)


def formula_values(result, x, at):
    """A row for each point, with NaN where the reference arithmetic finds no value."""
    flattener = Flattener([item._value for item in x])
    roots = [flattener.node(const(item)) for item in np.asarray(result, object).flat]
    order = flattener.graph.reachable(roots)
    for point in at:
        values, decorations = {}, {}
        box = [from_doubles(v, v) for v in point.tolist()]
        decorate(Arithmetic(80), flattener.graph.nodes, order, box, values, decorations)
        yield [np.nan if decorations[k] == EMPTY else to_doubles(values[k])[0] for k in roots]


def assert_agrees(function, at, bounds=(None, None)):
    """In shape, in value, and in where there is none: an error, NaN or an infinity."""
    x = co.variables("x", len(at[0]), *bounds)
    result, defined = recorded(function, x), 0
    for point, found in zip(at, formula_values(result, x, at), strict=True):
        try:
            with warnings.catch_warnings(action="ignore"):
                expected = np.asarray(function(point.copy()), float)
        except (ValueError, ArithmeticError, IndexError):
            expected = np.full(np.shape(result), np.nan)
        assert expected.shape == np.asarray(result, object).shape
        expected = np.where(np.isfinite(expected), expected, np.nan).ravel()
        np.testing.assert_allclose(found, expected, 1e-9, 1e-12, err_msg=f"at {point}")
        defined += np.isfinite(expected).any()
    assert defined
