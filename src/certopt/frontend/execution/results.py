"""What a run returned, as a flat list of formulas that are undefined wherever the function is."""

from collections import deque
from typing import Any

import numpy as np

from certopt.frontend.execution.choices import Choice, is_scalar
from certopt.frontend.execution.memory import Memory
from certopt.frontend.execution.partial_lists import PartialList
from certopt.frontend.execution.paths import Stretch, fact_of
from certopt.frontend.expressions.conditions import (
    UNDEFINED,
    and_then,
    is_condition,
    merged,
    truth,
    where,
)
from certopt.frontend.expressions.expression import (
    Constraint,
    Expression,
    Truth,
    const,
    refuse,
    total,
)
from certopt.model.numbers import is_number

# None where the path has no result.
Results = list[Any] | None
# A truth that must hold for a node to be needed, and those that came before it.
_Context = tuple[tuple[Any, bool], Any] | None


def flat_items(result: Any) -> list[Any]:
    if isinstance(result, np.ndarray) or hasattr(result, "iloc"):
        result = np.asarray(result).ravel().tolist()
    if isinstance(result, (list, tuple)):
        return [item for part in result for item in flat_items(part)]
    return [result]


def results_of(value: Any, memory: Memory) -> Results:
    """A path that returns None, NaN or an infinity has no result."""
    if type(value) is Choice:
        *others, (_, last) = value.alternatives
        results = results_of(last, memory)
        for guard, own in reversed(others):
            results = either_results(guard, results_of(own, memory), results)
        return results
    value = memory.seen(value)
    if isinstance(value, np.ndarray) or hasattr(value, "iloc"):
        value = np.asarray(value).ravel().tolist()
    if isinstance(value, (list, tuple, PartialList)):
        parts = [results_of(part, memory) for part in value]
        return None if None in parts else [item for part in parts for item in part or ()]
    return None if value is None or (is_number(value) and not is_scalar(value)) else [value]


def either_results(condition: Truth, first: Results, second: Results) -> Results:
    if first is None or second is None:
        sides = (UNDEFINED, 0) if first is None else (0, UNDEFINED)
        return _defined_only_with(first or second, where(condition, *sides))
    if len(first) != len(second) or not all(map(is_scalar, first + second)):
        refuse("its paths must all return numbers or comparisons, and as many of them")
    return [a if a is b else merged(condition, a, b) for a, b in zip(first, second, strict=True)]


def _defined_only_with(results: Results, zero: Expression) -> Results:
    """A point is feasible only where every result is defined, so it is enough to change the first."""
    if not results or not is_scalar(first := results[0]):
        return results
    if isinstance(first, Constraint):
        first = Constraint(first.left + zero, first.relation, first.right)
    else:
        first = and_then(truth(zero <= 0), truth(first)) if is_condition(first) else first + zero
    return [first, *results[1:]]


def with_requirements(results: Results, requirements: list[tuple[Stretch, Expression]]) -> Results:
    """Adds a term that is 0, or undefined, for each requirement that the results do not already hold."""
    if not (results and requirements):
        return results
    contexts = _contexts([const(result) for result in results if is_scalar(result)])
    known: dict[Any, bool] = {}
    terms = [
        where(stretch.guard, expression if expression is UNDEFINED else 0 * expression, 0)
        for stretch, expression in requirements
        if expression is UNDEFINED
        or id(expression) not in contexts
        or not _implies(stretch, contexts[id(expression)], known)
    ]
    return _defined_only_with(results, total(terms)) if terms else results


def _contexts(roots: list[Expression]) -> dict[int, _Context]:
    """For each node, as few conditions as can be found under which the roots need it."""
    found: dict[int, _Context] = {}
    pending: deque[tuple[Expression, _Context]] = deque((root, None) for root in roots)
    while pending:
        part, context = pending.popleft()
        if id(part) not in found:
            found[id(part)] = context
            if part._op == "where":
                key, value = fact_of(truth(part._args[0]))
                pending.appendleft((part._args[0], context))
                pending += (
                    (part._args[1], ((key, value), context)),
                    (part._args[2], ((key, not value), context)),
                )
            else:
                pending.extendleft((arg, context) for arg in part._args)
    return found


def _implies(stretch: Stretch | None, context: _Context, known: dict[Any, bool]) -> bool:
    """Both run from the innermost condition outward. `known` keeps the time linear."""
    visited = []
    while context and stretch and (stretch, id(context)) not in known:
        visited.append((stretch, id(context)))
        if fact_of(stretch.condition) == context[0]:
            context = context[1]
        stretch = stretch.parent
    holds = known.get((stretch, id(context)), context is None)
    known.update(dict.fromkeys(visited, holds))
    return holds
