"""The entries for conditions, conditionals and staircases. proofs/jumps.md has their arguments."""

from fractions import Fraction
from typing import Any

from certopt.primitives.entry import Primitive, Symbol

HALF = Fraction(1, 2)


def _flat(r: Symbol, *args: Symbol) -> tuple[int, ...]:
    return (0,) * len(args)


def _between(x: Symbol, lo: Symbol, hi: Symbol) -> tuple[Symbol]:
    return (x.call("at_least", lo).call("at_most", hi),)


def _less_preimage(r: Symbol, x: Symbol, y: Symbol) -> tuple[Symbol, Symbol]:
    holds = r.call("whole")
    return (
        holds.call("where", x.call("at_most", y), x.call("at_least", y)),
        holds.call("where", y.call("at_least", x), y.call("at_most", x)),
    )


def _equal_preimage(r: Symbol, x: Symbol, y: Symbol) -> tuple[Symbol, Symbol]:
    holds = r.call("whole")
    return holds.call("where", y, x), holds.call("where", x, y)


def _where_partials(r: Symbol, c: Symbol, x: Symbol, y: Symbol) -> tuple[Any, ...]:
    fails = c.call("less_than", HALF)
    return 0, 1 - fails, fails


# A condition is a number: 1 where it holds, and 0 where it does not.
CONDITIONS: dict[str, Primitive] = {
    "less_than": Primitive(
        2, "certopt.primitives.values:less_than", _flat, _less_preimage, since=2
    ),
    "equal": Primitive(2, "certopt.primitives.values:equal", _flat, _equal_preimage, since=2),
    # x where c >= ½, and otherwise y. It is defined where c and the branch that it takes are.
    # HC4 treats it apart, because it may narrow a branch only where that is taken.
    "where": Primitive(3, "certopt.primitives.values:where", _where_partials, since=2),
}

floor: Any = Primitive(
    1,
    "floor",
    _flat,
    lambda r, x: _between(x, r.call("whole"), r.call("whole") + 1),
    summary="The greatest whole number that is at most x.",
    since=2,
)
ceil: Any = Primitive(
    1,
    "ceil",
    _flat,
    lambda r, x: _between(x, r.call("whole") - 1, r.call("whole")),
    summary="The least whole number that is at least x.",
    since=2,
)
sign: Any = Primitive(
    1,
    "sign",
    _flat,
    lambda r, x: (r.call("whole") * x.call("abs"),),
    summary="The sign of x, which is -1, 0 or 1.",
    since=2,
)

STAIRCASES: dict[str, Primitive] = {"floor": floor, "ceil": ceil, "sign": sign}
# The operations that take whole values alone, and are constant between their jumps.
SWITCHES = frozenset((*STAIRCASES, "less_than", "equal"))
