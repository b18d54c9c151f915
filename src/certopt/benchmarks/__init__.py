"""Classic test problems. Their known minima are kept apart, in `certopt.benchmarks.minima`.

Examples
--------
>>> import certopt as co
>>> co.solve(co.benchmarks.get("rastrigin", 3)).success
True
"""

from typing import Any, NamedTuple

from certopt.api.problem import Problem
from certopt.benchmarks.collection import COLLECTION
from certopt.frontend.bounds import one_each, read_constant, read_count, variable
from certopt.runtime.errors import CertoptError

__all__ = ["get", "listing", "names"]


class Entry(NamedTuple):
    name: str
    dimensions: str
    description: str


def names() -> list[str]:
    """The names that `get` knows.

    Returns
    -------
    list of str

    Examples
    --------
    >>> import certopt as co
    >>> "eggholder" in co.benchmarks.names()
    True
    """
    return list(COLLECTION)


def listing() -> list[Entry]:
    """Describe each problem.

    Returns
    -------
    list of named tuples
        Each has a `name`, the `dimensions` that the problem can have, and a `description`.

    Examples
    --------
    >>> import certopt as co
    >>> [entry.dimensions for entry in co.benchmarks.listing() if entry.name == "hartmann"]
    ['6']
    """
    return [Entry(name, row.dimensions, row.description) for name, row in COLLECTION.items()]


def get(name: str, n: int | None = None, shift: Any = None) -> Problem:
    """A classic test problem.

    Parameters
    ----------
    name : str
        One of `names()`. Letter case and punctuation do not matter.
    n : int, optional
        The number of variables, by default 2 where the problem can have any number.
    shift : number or sequence of numbers, optional
        The objective becomes f(x - shift), on the same box.

    Returns
    -------
    Problem

    Examples
    --------
    >>> import certopt as co
    >>> co.benchmarks.get("eggholder", 5)
    <Problem: minimize, 5 variables>
    """
    name = canonical_name(name)
    benchmark = COLLECTION[name]
    n = benchmark.default_n if n is None else read_count(n, "n")
    if n < benchmark.least_n or (benchmark.fixed and n != benchmark.least_n):
        raise CertoptError(f"{name} has {benchmark.dimensions} variables, not {n}")
    box = benchmark.box * (n // len(benchmark.box))
    x = [variable(f"x[{index}]", *ends) for index, ends in enumerate(box)]
    if shift is not None:
        offsets = [read_constant(value, "shift") for value in one_each(shift, n, "shift")]
        x = [component - offset for component, offset in zip(x, offsets, strict=True)]
    return Problem(benchmark.objective(x), constraints=benchmark.constraints(x))


def canonical_name(name: str) -> str:
    """The listed name for any spelling or alias of it."""
    for listed, benchmark in COLLECTION.items():
        if _letters(name) in map(_letters, (listed, *benchmark.aliases)):
            return listed
    raise CertoptError(f"unknown benchmark {name!r}; the benchmarks are {', '.join(COLLECTION)}")


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, str(name).lower()))
