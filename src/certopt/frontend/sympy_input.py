"""SymPy's expressions and relations as ours, with rationals and π kept exact."""

from collections.abc import Iterable
from functools import partial, reduce
from typing import Any

import sympy

from certopt.frontend import sympy_conditions
from certopt.frontend.expressions import functions, staircases
from certopt.frontend.expressions.expression import (
    Constraint,
    Expression,
    apply,
    const,
    e,
    pi,
    total,
)
from certopt.frontend.text.formula import Lookup
from certopt.runtime.errors import CertoptError

_CONSTANTS = {sympy.pi: pi, sympy.E: e, sympy.GoldenRatio: (1 + apply("sqrt", const(5))) / 2}
_RECIPROCALS = {sympy.sec: "cos", sympy.csc: "sin", sympy.sech: "cosh", sympy.csch: "sinh"}
_QUOTIENTS = {sympy.cot: ("cos", "sin"), sympy.coth: ("cosh", "sinh")}
# Functions that differ from ours of the like name.
_RESTATED = {
    # SymPy's is sin(x)/x.
    sympy.sinc: lambda x: apply("sinc", x / pi),
    # SymPy's is real only for x > 0. Any other x becomes 0, where ours is undefined.
    sympy.loggamma: lambda x: apply("lgamma", apply("max", x, const(0))),
    sympy.ceiling: lambda x: apply("ceil", x),
    sympy.frac: lambda x: staircases.remainder(x, const(1)),
}


def from_sympy(root: Any, lookup: Lookup) -> Expression:
    # By identity, since SymPy compares and hashes by recursion. The root keeps each part alive.
    done: dict[int, Expression] = {}
    logic = sympy_conditions.Conditions(lambda part: done[id(part)])
    # A part, whether a condition belongs in its place, and whether its operands are done.
    pending = [(root, False, False)]
    while pending:
        part, is_test, is_ready = pending.pop()
        if is_ready:
            if is_test:
                done[id(part)] = logic.condition(part)
            elif sympy_conditions.is_conditional(part):
                done[id(part)] = logic.conditional(part)
            else:
                done[id(part)] = _compound(part, [done[id(arg)] for arg in part.args])
            continue
        if is_test:
            sympy_conditions.require_condition(part)
        elif not isinstance(part, sympy.Expr):
            raise CertoptError(f"SymPy's {type(part).__name__} is not a real-valued expression")
        if id(part) in done:
            continue
        if is_test or sympy_conditions.is_conditional(part):
            operands = sympy_conditions.operands(part)
            pending += [(part, is_test, True), *((*operand, False) for operand in operands)]
        elif part.is_symbol or not part.args:
            done[id(part)] = _atom(part, lookup)
        else:
            if not (part.is_Add or part.is_Mul or part.func in (*_RECIPROCALS, *_QUOTIENTS)):
                _function(part)
            pending += [(part, False, True), *((arg, False, False) for arg in part.args)]
    return done[id(root)]


def require_distinct_names(roots: Iterable[Any]) -> None:
    """Variables are matched by name, but to SymPy a symbol with other assumptions is another symbol."""
    symbols: dict[str, Any] = {}
    seen, pending = set[int](), list(roots)
    while pending:
        if id(part := pending.pop()) in seen:
            continue
        seen.add(id(part))
        if not part.is_symbol:
            pending += (arg for arg in part.args if isinstance(arg, sympy.Basic))
        elif symbols.setdefault(str(part), part) != part:
            raise CertoptError(
                f"two different SymPy symbols are named {str(part)!r}: "
                "give them the same assumptions, or different names"
            )


def constraints_from_sympy(relation: Any, lookup: Lookup) -> list[Constraint]:
    """A relation, or several joined by And."""
    constraints = []
    for part in relation.args if isinstance(relation, sympy.And) else [relation]:
        if part is sympy.true or part is sympy.false:
            raise CertoptError(f"a constraint is already {part}: SymPy has evaluated it")
        if not part.is_Relational:
            raise CertoptError(
                f"a constraint must be a relation such as Eq(a, b), not {part!s:.60}"
            )
        left, right = from_sympy(part.lhs, lookup), from_sympy(part.rhs, lookup)
        constraints.append(Constraint(left, part.rel_op, right))
    return constraints


def _atom(atom: Any, lookup: Lookup) -> Expression:
    if atom.is_symbol:
        variable = lookup(str(atom), True)
        if variable is None:
            raise CertoptError(f"unknown variable {str(atom)!r}: it has no bounds")
        return variable
    if atom.is_Rational or atom.is_Float:
        return const(atom)
    if atom not in _CONSTANTS:
        raise CertoptError(f"SymPy's {atom} is not a real constant that certopt knows")
    return _CONSTANTS[atom]


def _function(part: Any) -> functions.Function:
    name = type(part).__name__
    if part.func in _RESTATED:
        return functions.Function(name, 1, _RESTATED[part.func])
    # A user's own Function("sin") is not the sine.
    if not str(type(part).__module__).startswith("sympy."):
        raise CertoptError(f"the SymPy function {name!r} has no definition")
    return functions.require(name if functions.find(name.lower()) is None else name.lower())


def _compound(part: Any, args: list[Expression]) -> Expression:
    if part.is_Add:
        return total(args)
    if part.is_Mul:
        return reduce(partial(apply, "mul"), args)
    if part.is_Pow and part.exp is sympy.S.Half:
        return apply("sqrt", args[0])
    if part.func in _RECIPROCALS:
        return 1 / apply(_RECIPROCALS[part.func], *args)
    if part.func in _QUOTIENTS:
        above, below = _QUOTIENTS[part.func]
        return apply(above, *args) / apply(below, *args)
    return _function(part)(*args)
