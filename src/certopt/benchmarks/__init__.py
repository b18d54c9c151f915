"""Classic test problems. Their known minima are kept apart, in `certopt.benchmarks.minima`."""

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
    """The names that `get` knows."""
    return list(COLLECTION)


def listing() -> list[Entry]:
    """Each problem's name, the dimensions that it can have, and a line about it."""
    return [Entry(name, row.dimensions, row.description) for name, row in COLLECTION.items()]


def get(name: str, n: int | None = None, shift: Any = None) -> Problem:
    """The problem in `n` variables, by default 2 where it can have any number.

    With `shift`, a number or a vector, it is f(x - shift) on the same box.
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
