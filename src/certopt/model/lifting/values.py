"""The columns at a point, unverified."""

import numpy as np

from certopt.model.lifting.columns import NONE, Lifted
from certopt.model.lifting.polynomials import Monomial
from certopt.model.rounded_bounds import Floats
from certopt.primitives.table import PRIMITIVES


def columns_at(lifted: Lifted, point: Floats) -> Floats:
    """A column that is undefined there is 0."""
    # The last entry is the constant's.
    x = np.ones(len(lifted.columns) + 1)
    x[: lifted.n] = point

    def value(term: Monomial) -> float:
        product = 1.0
        for atom, k in term:
            product *= x[atom] ** float(k)
        return product

    for j, (kind, content) in enumerate(lifted.columns[lifted.n :], lifted.n):
        if kind == "sum":
            x[j] = sum(c.numerator / c.denominator * x[i] for i, c in content.items())
        elif kind == "monomial":
            x[j] = value(content)
        elif kind == "polynomial":
            x[j] = sum(c.numerator / c.denominator * value(term) for term, c in content.items())
        elif kind == "share":
            x[j] = x[content[0]] ** 2 / x[content[1]]
        else:
            x[j] = np.pi if content[1] == NONE else PRIMITIVES[content[0]].on_floats(x[content[1]])
    return np.nan_to_num(x[:-1], posinf=0.0, neginf=0.0)
