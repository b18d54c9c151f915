"""What the table says of one operation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from importlib import import_module
from math import inf
from typing import Any, NamedTuple, Protocol


class Symbol(Protocol):
    """A subexpression, from which a rule builds others with operators and `call`."""

    @property
    def rational(self) -> Fraction | None: ...
    @property
    def pi(self) -> Symbol: ...
    def call(self, op: str, *others: Any) -> Symbol: ...
    def of_order(self, op: str, k: int) -> Symbol: ...
    def __add__(self, other: Any) -> Symbol: ...
    def __radd__(self, other: Any) -> Symbol: ...
    def __sub__(self, other: Any) -> Symbol: ...
    def __rsub__(self, other: Any) -> Symbol: ...
    def __mul__(self, other: Any) -> Symbol: ...
    def __rmul__(self, other: Any) -> Symbol: ...
    def __truediv__(self, other: Any) -> Symbol: ...
    def __rtruediv__(self, other: Any) -> Symbol: ...
    def __neg__(self) -> Symbol: ...
    def __pow__(self, k: int) -> Symbol: ...


# It takes the result r, then the arguments (and the exponent of `powi`, or a family's order).
Rule = Callable[..., tuple[Any, ...]]
Span = tuple[float, float]
EVERYWHERE: Span = (-inf, inf)
NEGATIVE: Span = (-inf, 0)
POSITIVE: Span = (0, inf)


class Domain(NamedTuple):
    """An interval. `closed` says whether its finite ends belong to it."""

    lo: float
    hi: float
    closed: bool


@dataclass(frozen=True)
class Shape:
    """For a function of one argument: a span on which it has each property, wherever it is defined.

    With a `period`, the ends count quarter turns (multiples of π/2), and the spans repeat after
    that many. A span never reaches across a pole.
    """

    increasing: Span | None = None
    decreasing: Span | None = None
    convex: Span | None = None
    concave: Span | None = None
    period: int | None = None


@dataclass(frozen=True)
class Primitive:
    arity: int
    # What computes it on floats: the name of a NumPy function, or "module:name".
    ufunc: str
    # The derivative in each argument: proofs/rules.md, "Slopes".
    partials: Rule
    # A set that holds each argument, given that the result lies in r: proofs/rules.md, "HC4".
    preimage: Rule | None = None
    # Whether it is defined for all real arguments. If not, and one interval is its domain, that.
    total: bool = True
    domain: Domain | None = None
    shape: Shape | None = None
    # The first line of its documentation. Only a primitive that has one can be called by name.
    summary: str = ""
    # The first version of the certificate format that has it.
    since: int = 1

    @property
    def public(self) -> bool:
        return bool(self.summary)

    @cached_property
    def on_floats(self) -> Callable[..., Any]:
        module, _, name = self.ufunc.rpartition(":")
        return getattr(import_module(module or "numpy"), name)


def function(
    summary: str,
    ufunc: str,
    *,
    derivative: Callable[[Symbol, Symbol], Symbol],
    inverse: Callable[[Symbol, Symbol], Symbol] | None = None,
    shape: Shape,
    domain: Domain | None = None,
    has_poles: bool = False,
    since: int = 1,
) -> Any:
    """The entry of a function of one argument. Its two rules take the result r and the argument x.

    The type is `Any` because editors show each entry as the function of that name in `certopt`.
    """
    return Primitive(
        1,
        ufunc,
        lambda r, x: (derivative(r, x),),
        None if inverse is None else lambda r, x: (inverse(r, x),),
        domain is None and not has_poles,
        domain,
        shape,
        summary,
        since,
    )
