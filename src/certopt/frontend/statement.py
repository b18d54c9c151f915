"""From the arguments of `Problem`, in whatever forms they come, to one model.

Variables are matched by name across all the forms.
"""

import operator
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

from certopt.frontend.bounds import is_sequence, list_bounds, name_of, read_ends
from certopt.frontend.expressions.complexes import is_complex
from certopt.frontend.expressions.expression import (
    Constraint,
    Declaration,
    Expression,
    Truth,
    const,
    declarations,
    declare,
)
from certopt.frontend.expressions.flatten import Flattener, flatten
from certopt.frontend.expressions.requirements import constraints_of
from certopt.frontend.libraries import is_sympy
from certopt.frontend.text.formula import Lookup, parse_constraints, parse_expression
from certopt.model.flat import Model
from certopt.model.numbers import is_boolean, is_number
from certopt.runtime.errors import CertoptError

if TYPE_CHECKING:
    from certopt.frontend.tracing.audit import Audit
    from certopt.frontend.tracing.recording import Recording

_COMPONENT = re.compile(r"(\w+)\[([0-9]{1,9})\]")


def read_statement(
    objective: Any,
    bounds: Any,
    constraints: Any,
    integers: Any,
    sense: str,
    *,
    known: Sequence[Declaration] = (),
    unbounded: bool = False,
    count: int | None = None,
    points: Any = None,
) -> tuple[Model, "Audit | None"]:
    """The model, and the audit of its Python functions, which they have passed so far.

    `known` variables come first. With `unbounded`, a variable needs no bounds.

    `count` is then the number of variables, where the caller knows it, and `points` are the
    columns at which a function is wanted.
    """
    if sense not in ("min", "max"):
        raise CertoptError(f'sense must be "min" or "max", not {sense!r}')
    if getattr(objective, "size", None) == 1 and hasattr(objective, "item"):
        objective = objective.item()
    items = list(_each_constraint(constraints))
    pairs = list_bounds(bounds)
    table = _Variables(known, [objective, *items], open_ended=unbounded or isinstance(pairs, list))
    if isinstance(pairs, dict):
        table.name_all(pairs, keep_order=bool(known))
    # Text may bring in variables, which functions need in full; so functions are traced last.
    root = None if _is_function(objective) else _objective(objective, table.lookup)
    groups = [None if _needs_tracing(item) else _constraints(item, table.lookup) for item in items]
    if not isinstance(pairs, dict):
        if root is None and pairs is None and not (unbounded and count):
            raise CertoptError("a function needs bounds: a pair (lo, hi) for each variable")
        if known and pairs is not None and len(pairs) != len(known):
            raise CertoptError(f"there are {len(pairs)} pairs of bounds for {len(known)} variables")
        table.put_in_order(pairs, count, for_function=root is None)
    elif root is None:
        table.require_only(pairs)
    table.mark_integers(integers)
    variables = table.settled()
    recordings: list[Recording] = []
    has_function = root is None
    if root is None:
        root = _traced_objective(objective, variables, recordings)
    stated: list[Constraint] = []
    traced: list[int] = []
    for item, group in zip(items, groups, strict=True):
        before = len(stated), len(recordings)
        stated += _traced_constraints(item, variables, recordings) if group is None else group
        traced += range(before[0], len(stated)) if len(recordings) > before[1] else ()
    declared = [v._value for v in variables]
    model = flatten(declared, root, stated, sense, originals=table.originals)
    if not recordings:
        return model, None
    from certopt.frontend.tracing.audit import Audit

    flattener = Flattener(declared, table.originals)
    return model, Audit(model, recordings, flattener, has_function, traced, points)


class _Variables:
    """The problem's own variables by name. They are completed here, before anyone sees them."""

    def __init__(self, known: Sequence[Declaration], parts: list[Any], open_ended: bool) -> None:
        self._open_ended = open_ended
        self._by_name: dict[str, Expression] = {}
        # The variables as users declared them, before bounds and integers were applied.
        self.originals: set[Declaration] = set()
        for declared in [*known, *declarations(_expressions(parts))]:
            if declared not in self.originals:
                if declared.name in self._by_name:
                    raise CertoptError(f"two different variables are named {declared.name!r}")
                self.originals.add(declared)
                self._by_name[declared.name] = Expression("var", (), declared)
        self._from_sympy = any(map(is_sympy, parts))
        if self._from_sympy:
            from certopt.frontend.sympy_input import require_distinct_names

            require_distinct_names(filter(is_sympy, parts))

    def lookup(self, name: str, needed: bool) -> Expression | None:
        if needed and self._open_ended and name not in self._by_name:
            self._by_name[name] = declare(name)
        return self._by_name.get(name)

    def _change(self, name: str, **changes: Any) -> None:
        variable = self._by_name[name]
        variable._value = replace(variable._value, **changes)

    def _arrange(self, names: Iterable[str]) -> None:
        """Put these first, declaring those that are new."""
        old = self._by_name
        self._by_name = {name: old[name] if name in old else declare(name) for name in names} | old

    def _bound(self, pairs: Iterable[tuple[str, Any]]) -> None:
        for name, pair in pairs:
            lo, hi = read_ends(name, pair)
            self._change(name, lo=lo, hi=hi)

    def name_all(self, pairs: dict[str, Any], keep_order: bool) -> None:
        if not keep_order:
            self._arrange(pairs)
        elif unknown := [name for name in pairs if name not in self._by_name]:
            raise CertoptError(f"the bounds name {unknown[0]!r}, which the problem does not have")
        self._bound(pairs.items())

    def require_only(self, names: Iterable[str]) -> None:
        allowed = set(names)
        for name in self._by_name:
            if name not in allowed:
                raise CertoptError(
                    f"unknown variable {name!r} in a constraint: the function's variables are "
                    f"{_listed(list(names))}"
                )

    def put_in_order(self, pairs: list[Any] | None, count: int | None, for_function: bool) -> None:
        count = count if pairs is None else len(pairs)
        names = list(self._by_name)
        if for_function:
            names = [f"x[{index}]" for index in range(count or 0)]
            self.require_only(names)
        elif (
            count is not None and (vector := _as_vector(names, count)) and not self._is_full(count)
        ):
            names = vector
        elif len(names) > len(self.originals):
            names = self._order_of_names(names, pairs)
        if count is not None and count != len(names):
            given = "values in each point" if pairs is None else "pairs of bounds"
            raise CertoptError(
                f"there are {count} {given} for {len(names)} variables ({_listed(names)})"
            )
        self._arrange(names)
        if pairs is not None:
            self._bound(zip(names, pairs, strict=True))

    def _is_full(self, count: int) -> bool:
        """Whether declared variables fill every place, so that their own order stands."""
        return len(self.originals) == len(self._by_name) == count

    def _order_of_names(self, names: list[str], pairs: list[Any] | None) -> list[str]:
        """Undeclared names go alphabetically, unless a reader may expect another order."""
        if self.originals:
            unknown = names[len(self.originals)]
            raise CertoptError(f"unknown variable {unknown!r}: give its bounds in a dict, by name")
        ordered = sorted(names, key=_natural)
        is_symmetric = pairs is not None and len({repr(pair) for pair in pairs}) == 1
        if not (
            ordered == names or is_symmetric or self._from_sympy or _as_vector(names, len(names))
        ):
            raise CertoptError(
                f"the order of the variables is ambiguous ({_listed(names)} as written, "
                f"{_listed(ordered)} alphabetically): give the bounds as a dict, by name"
            )
        return ordered

    def mark_integers(self, integers: Any) -> None:
        names = list(self._by_name)
        if integers is None:
            return
        is_collection = is_sequence(integers) or isinstance(integers, (set, frozenset))
        items = list(integers) if is_collection else [integers]
        _refuse_mask(items, len(names))
        for item in items:
            if is_boolean(item):
                raise CertoptError("integers holds names or indices, not True and False")
            if isinstance(item, Integral):
                if not 0 <= operator.index(item) < len(names):
                    raise CertoptError(
                        f"integers holds {item}, for {len(names)} variables: indices count from 0"
                    )
                name = names[operator.index(item)]
            elif (name := name_of(item)) not in self._by_name:
                raise CertoptError(f"integers holds the unknown variable {name!r}")
            self._change(name, integer=True)

    def settled(self) -> list[Expression]:
        return list(self._by_name.values())


def _refuse_mask(items: list[Any], count: int) -> None:
    """SciPy's `integrality` has a 0 or a 1 for each variable. Read as indices, it would mislead."""
    if not len(items) == count > 1 or not all(
        isinstance(i, Integral) and i in (0, 1) for i in items
    ):
        return
    meant = [index for index, item in enumerate(items) if item]
    advice = (
        "integers holds names or indices, not True and False or a mask of 0 and 1: "
        f"for this mask, write integers={meant!s:.200}"
    )
    if items == [1, 0]:
        warnings.warn(f"both variables are taken as integers; {advice}", stacklevel=1)
    elif items != list(range(count)):
        raise CertoptError(advice)


def _natural(name: str) -> list[Any]:
    """Sorts x2 before x10."""
    parts = re.split("([0-9]+)", name)
    return [(len(part), part) if index % 2 else part for index, part in enumerate(parts)]


def _as_vector(names: list[str], count: int) -> list[str] | None:
    """All `count` components, where the names are components of one vector."""
    matches = [match for name in names if (match := _COMPONENT.fullmatch(name))]
    if not matches:
        return None
    components = [f"{matches[0][1]}[{index}]" for index in range(count)]
    return components if set(names) <= set(components) else None


def _listed(names: Sequence[str]) -> str:
    return ", ".join([*names[:6], "…"] if len(names) > 6 else names)


def _expressions(parts: Iterable[Any]) -> Iterator[Expression]:
    for part in parts:
        if isinstance(part, Constraint):
            yield from (part.left, part.right)
        elif isinstance(part, Expression):
            yield part


def _each_constraint(given: Any) -> Iterator[Any]:
    pending = [] if given is None else [given]
    while pending:
        item = pending.pop()
        if is_sequence(item) or isinstance(item, (set, frozenset)):
            pending += reversed(list(item))
        else:
            yield item


def _is_function(item: Any) -> bool:
    return callable(item) and not is_sympy(item)


def _is_scipy(item: Any) -> bool:
    has_body = hasattr(item, "A") or hasattr(item, "fun")
    return isinstance(item, Mapping) or (has_body and hasattr(item, "lb") and hasattr(item, "ub"))


def _needs_tracing(item: Any) -> bool:
    return _is_function(item) or _is_scipy(item)


def _require_real(objective: Any) -> None:
    if is_complex(objective):
        raise CertoptError("the objective is complex: minimise abs(z), z.real or z.imag")


def _objective(given: Any, lookup: Lookup) -> Expression:
    _require_real(given)
    if isinstance(given, str):
        return parse_expression(given, lookup)
    if is_sympy(given):
        from certopt.frontend.sympy_input import from_sympy

        return from_sympy(given, lookup)
    if isinstance(given, Expression) or is_number(given):
        return const(given)
    if isinstance(given, Constraint):
        raise CertoptError("the objective is a comparison: pass that in `constraints`")
    raise CertoptError(
        "the objective must be one expression, a function or formula text, "
        f"not {type(given).__name__}"
    )


def _traced_objective(
    function: Any, variables: list[Expression], recordings: list["Recording"]
) -> Expression:
    from certopt.frontend.tracing.recording import record

    recordings.append(record(function, variables))
    results = recordings[-1].results
    if len(results) != 1:
        raise CertoptError(f"the objective must return one number, not {len(results)}: sum them")
    _require_real(results[0])
    if not isinstance(results[0], Expression) or isinstance(results[0], Truth):
        raise CertoptError(f"the objective must return a number, not {results[0]!r:.60}")
    return results[0]


def _constraints(item: Any, lookup: Lookup) -> list[Constraint]:
    if isinstance(item, str):
        constraints = parse_constraints(item, lookup)
        if not declarations(_expressions(constraints)):
            raise CertoptError(f"the constraint {item[:60]!r} is already True or False")
        return constraints
    if is_sympy(item):
        from certopt.frontend.sympy_input import constraints_from_sympy

        return constraints_from_sympy(item, lookup)
    return _comparisons(item)


def _traced_constraints(
    item: Any, variables: list[Expression], recordings: list["Recording"]
) -> list[Constraint]:
    from certopt.frontend.scipy_input import constraints_from_scipy
    from certopt.frontend.tracing.recording import record

    if _is_scipy(item):
        return constraints_from_scipy(item, variables, recordings)
    recordings.append(record(item, variables))
    return [c for result in recordings[-1].results for c in _comparisons(result)]


def _comparisons(item: Any) -> list[Constraint]:
    if isinstance(item, Constraint):
        return [item]
    if isinstance(item, Truth):
        return constraints_of(item)
    if is_boolean(item):
        raise CertoptError(
            f"a constraint is already {item}: it compares no variables (in SymPy, write Eq(a, b))"
        )
    raise CertoptError(
        f"a constraint must be a comparison, a <= b, a >= b or a == b, not {item!r:.60}"
    )
