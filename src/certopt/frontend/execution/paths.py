"""Running both sides of a condition, and merging what they do.

A path can end a piece of code in several ways: by reaching its end, or by `continue`, `break` or
`return`. Paths that end in the same way merge at once. If more than one way remains, the run goes
on with one of them, while the others wait for the end of their loop or function.
"""

import dis
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from certopt.frontend.execution.choices import (
    Choice,
    Sites,
    Unmergeable,
    Unsettled,
    guard_of,
    merge,
)
from certopt.frontend.execution.memory import Journal, Memory, Writes, new_keys, read
from certopt.frontend.execution.ranges import Ranges
from certopt.frontend.execution.thresholds import implied
from certopt.frontend.expressions.conditions import UNDEFINED, and_then, truth
from certopt.frontend.expressions.expression import FALSE, TRUE, Expression, Truth, negation
from certopt.frontend.places import is_users, place_here
from certopt.runtime.errors import CertoptError
from certopt.runtime.limits import MAX_PATHS

# The ways to end, with the nearest first.
END, CONTINUE, BREAK, RETURN = range(4)
Action = Callable[[], Any]


class Exit(BaseException):
    def __init__(self, way: int, value: Any = None) -> None:
        self.way, self.value = way, value


class Undefined(BaseException):
    """Every path from here raises an error, and that has been recorded."""


TOO_MANY_PATHS = (
    f"its branches here cannot be merged, and make more than the limit of {MAX_PATHS:,} paths. "
    "They can be if the source is in a file or a notebook, and a branch only computes and assigns; "
    "or write certopt.where"
)


class _Outcome(NamedTuple):
    guard: Truth
    writes: Writes
    value: Any


_Outcomes = dict[int, _Outcome]


@dataclass(eq=False)
class Stretch:
    """The part of a path that runs under one more condition."""

    parent: "Stretch | None"
    condition: Truth
    # That of the whole path.
    guard: Truth
    sites: Sites
    # The paths that have left, and wait to be merged with this one.
    waiting: _Outcomes = field(default_factory=dict)
    facts: list[Any] = field(default_factory=list)


def fact_of(condition: Truth) -> tuple[Any, bool]:
    """A key that a repeated comparison shares, and the truth that the condition gives it."""
    is_positive = condition._op != "sub"
    core = condition if is_positive else negation(condition)
    return (
        core._op,
        *(x._value if x._op == "const" else (id(x),) for x in core._args),
    ), is_positive


def means_undefined(error: BaseException) -> bool:
    """Whether floats would raise it too. Any other error may come from the variables."""
    if isinstance(
        error, (CertoptError, TypeError, AttributeError, NotImplementedError, RecursionError)
    ):
        return False
    if isinstance(error, (ArithmeticError, UnboundLocalError)) or is_own_error(error):
        return True
    last: Any = error.__traceback__
    while last.tb_next:
        last = last.tb_next
    is_raised = dis.opname[last.tb_frame.f_code.co_code[last.tb_lasti]] == "RAISE_VARARGS"
    return is_raised and is_users(last.tb_frame.f_globals)


def own_error(error: BaseException) -> BaseException:
    """Mark an error that the function raises on floats too."""
    vars(error)["_is_the_functions_own"] = True
    return error


def is_own_error(error: BaseException) -> bool:
    return "_is_the_functions_own" in vars(error)


class Paths:
    """One run of the function."""

    def __init__(
        self, script: Sequence[bool], enumerated: Sites | None, bounds: Ranges | None
    ) -> None:
        """`script` has the first decisions. With `bounds`, a branch that they rule out is skipped.

        The sites that are `enumerated` do not merge. None stands for all sites.
        """
        self._script, self._enumerated, self.bounds = script, enumerated, bounds
        self.memory, self.stretch = Memory(), Stretch(None, TRUE, TRUE, frozenset())
        self.decisions: list[tuple[Truth, str]] = []
        # Each expression must be defined on its stretch, or Python would have raised an error.
        self.requirements: list[tuple[Stretch, Expression]] = []
        # The kinds of error that each `try` under way would catch.
        self.handlers: list[Any] = []
        self.forks, self.sites = 0, set[Any]()
        self._facts: dict[Any, tuple[bool, Truth]] = {}

    def _known(self, condition: Truth) -> bool | None:
        if condition._op == "const":
            return bool(condition._value)
        key, value = fact_of(condition)
        if key in self._facts:
            return self._facts[key][0] == value
        lo, hi = self.bounds.of(condition) if self.bounds else (0, 1)
        if lo != hi:
            return None
        self.forbid(negation(condition) if lo else condition)
        return bool(lo)

    def _assume(self, condition: Truth) -> None:
        key, value = fact_of(condition)
        if key not in self._facts:
            # The condition is kept, so that no other object gets the identities in its key.
            self._facts[key] = value, condition
            self.stretch.facts.append(key)

    def decide(self, condition: Truth) -> bool:
        """Go one way only. Another run will go the other way."""
        if (value := self._known(condition)) is None:
            value = implied(condition, (fact for _, fact in self._facts.values()))
        if value is None:
            count = len(self.decisions)
            if count == MAX_PATHS:
                raise Unsettled(TOO_MANY_PATHS)
            value = self._script[count] if count < len(self._script) else True
            self.decisions.append((and_then(self.stretch.guard, condition), place_here()))
            self._assume(condition if value else negation(condition))
        return value

    def require(self, expression: Expression) -> None:
        self.requirements.append((self.stretch, expression))

    def forbid(self, condition: Truth) -> None:
        """The function is undefined where this holds."""
        guard = and_then(self.stretch.guard, condition)
        self.requirements.append((Stretch(self.stretch, condition, guard, frozenset()), UNDEFINED))

    def is_caught(self, kind: type) -> bool:
        return any(issubclass(kind, handled) for handled in self.handlers)

    def raise_unless(self, condition: Any, error: Exception) -> None:
        """Where a formula would be undefined, floats raise this error, and a handler may go on."""
        if self.is_caught(type(error)) and not self.decide(truth(condition)):
            raise own_error(error)

    def require_unconditional(self) -> None:
        """Before something that cannot be undone."""
        if self.stretch.parent:
            raise Unmergeable(self.stretch.sites)

    def fork(self, condition: Truth | bool, site: Any, then: Action, otherwise: Action) -> Any:
        """`then() if condition else otherwise()`."""
        if isinstance(condition, bool):
            return then() if condition else otherwise()
        sites = site if isinstance(site, frozenset) else frozenset([site])
        is_enumerated = self._enumerated is None or sites <= self._enumerated
        known = self.decide(condition) if is_enumerated else self._known(condition)
        if known is not None:
            return then() if known else otherwise()
        self.forks += 1
        self.sites |= sites
        sides = []
        for side, action in ((condition, then), (negation(condition), otherwise)):
            self._open(side, sites)
            outcomes, inner = self._outcomes(action, END, is_branch=True)
            sides.append(self._close(outcomes))
            sites |= inner
        return self._go_on(self._joined(condition, sides[0], sides[1], sites), sites)

    def each(self, function: Callable[..., Any], *values: Any) -> Any:
        """The function of the values, for every alternative of those that are choices."""
        for place, value in enumerate(values):
            if type(value) is Choice:
                before, after = values[:place], values[place + 1 :]

                def first_of(
                    rest: list[tuple[Truth, Any]],
                    before: Any = before,
                    after: Any = after,
                    sites: Sites = value.sites,
                ) -> Any:
                    def taken() -> Any:
                        return self.each(function, *before, self.memory.seen(rest[0][1]), *after)

                    return self.fork(
                        len(rest) == 1 or rest[0][0], sites, taken, lambda: first_of(rest[1:])
                    )

                return first_of(value.alternatives)
        return function(*values)

    def until(self, way: int, action: Action) -> Any:
        """Run a loop's body, a loop or a function: the paths that leave it in this way merge at its end."""
        return self._go_on(*self._outcomes(action, way, is_branch=False))

    def _open(self, condition: Truth, sites: Sites) -> None:
        guard = and_then(self.stretch.guard, condition)
        self.stretch = Stretch(self.stretch, condition, guard, sites)
        self.memory.journals.append(Journal())
        self._assume(condition)

    def _close(self, outcomes: _Outcomes) -> _Outcomes:
        """Undo the present stretch, whose writes come before those of its outcomes."""
        for key in self.stretch.facts:
            del self._facts[key]
        assert self.stretch.parent
        writes, self.stretch = self.memory.undo(), self.stretch.parent
        return {way: own._replace(writes=writes | own.writes) for way, own in outcomes.items()}

    def _outcomes(self, action: Action, ending: int, is_branch: bool) -> tuple[_Outcomes, Sites]:
        base, outcomes, sites = self.stretch, _Outcomes(), Sites()
        try:
            outcomes[END] = _Outcome(TRUE, {}, action())
        except Exit as left:
            outcomes[END if left.way == ending else left.way] = _Outcome(TRUE, {}, left.value)
        except Undefined:
            pass
        except Exception as error:
            if self.stretch is base and not is_branch:
                raise
            if self.is_caught(type(error)):
                raise Unmergeable(self.stretch.sites) from error
            if not means_undefined(error):
                raise
            self.require(UNDEFINED)
        while (stretch := self.stretch) is not base:
            waiting = {END if way == ending else way: own for way, own in stretch.waiting.items()}
            sites |= stretch.sites
            outcomes = self._joined(stretch.condition, self._close(outcomes), waiting, sites)
        return outcomes, sites

    def _joined(
        self, condition: Truth, first: _Outcomes, second: _Outcomes, sites: Sites
    ) -> _Outcomes:
        joined = {}
        for way in sorted(first.keys() | second.keys()):
            a, b = first.get(way), second.get(way)
            guard = guard_of(condition, a.guard if a else FALSE, b.guard if b else FALSE)
            if a is None or b is None:
                joined[way] = (first | second)[way]._replace(guard=guard)
                continue
            if new_keys(a.writes) != new_keys(b.writes):
                raise Unmergeable(sites)
            writes = {}
            for place, (container, key, _) in (a.writes | b.writes).items():
                x, y = (
                    w[place][2] if place in w else read(container, key)
                    for w in (a.writes, b.writes)
                )
                writes[place] = container, key, merge(condition, x, y, sites)
            joined[way] = _Outcome(guard, writes, merge(condition, a.value, b.value, sites))
        return _sole(joined)

    def _go_on(self, outcomes: _Outcomes, sites: Sites) -> Any:
        """With the outcome that ends soonest."""
        if not outcomes:
            raise Undefined
        own = outcomes.pop(way := min(outcomes))
        if outcomes:
            self._open(own.guard, sites)
            self.stretch.waiting = _sole(outcomes)
        self.memory.redo(own.writes)
        # A value that no paths were merged into stays the very object that it is.
        value = self.memory.joined(own.value) if sites else own.value
        if way != END:
            raise Exit(way, value)
        return self.memory.seen(value)


def _sole(outcomes: _Outcomes) -> _Outcomes:
    """An only outcome needs no guard: on any other path the function is undefined."""
    if len(outcomes) > 1:
        return outcomes
    return {way: own._replace(guard=TRUE) for way, own in outcomes.items()}
