"""Values of a model at a point, on the reference arithmetic alone."""

from fractions import Fraction

from certopt.reference.arithmetic import Arithmetic
from certopt.reference.ends import double_down, from_doubles
from certopt.reference.exact import rational_values


def values_at(problem, point):
    """The objective, then each constraint's g or h. Takes a Problem or its model."""
    model = getattr(problem, "_model", problem)
    box = [from_doubles(float(x), float(x)) for x in point]
    values = Arithmetic(100).evaluate(model.graph.nodes, range(len(model.graph)), box, {})
    return [double_down(values[root][0]) for root in model.roots]


def exact_value_at(problem, *point):
    """The objective of a model that needs only rational arithmetic; None where it is undefined."""
    model = getattr(problem, "_model", problem)
    known = rational_values(model.graph.nodes, range(len(model.graph)), [*map(Fraction, point)])
    return known.get(model.objective)


def value_at(problem, *point):
    return values_at(problem, point)[0]
