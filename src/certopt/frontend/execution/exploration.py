"""Running a function until every path is covered."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from certopt.frontend.execution.choices import Sites, Unmergeable
from certopt.frontend.execution.interpreter import Definitions, Interpreter
from certopt.frontend.execution.operations import TOO_MANY_ROUNDS
from certopt.frontend.execution.paths import TOO_MANY_PATHS, TooLong, Undefined, means_undefined
from certopt.frontend.execution.ranges import Ranges
from certopt.frontend.execution.results import (
    Results,
    either_results,
    results_of,
    with_requirements,
)
from certopt.frontend.expressions.conditions import decider
from certopt.frontend.expressions.expression import Declaration, Truth, refusals
from certopt.frontend.places import place_of
from certopt.runtime.errors import CertoptError
from certopt.runtime.limits import MAX_PATHS


class Refusal(CertoptError):
    """One whose place is not in its traceback."""

    def __init__(self, reason: str, place: str) -> None:
        super().__init__(reason)
        self.place = place


@dataclass
class Exploration:
    function: Callable[..., Any]
    # Gives the arguments of a run, which may change them.
    arguments: Callable[[], Sequence[Any]]
    variables: Sequence[Declaration]
    # Set if the formula holds only within the variables' bounds, because they ended a loop.
    bounds: Ranges | None = None
    # What a formula may not have recorded: errors that handlers caught, and the place of a test for NaN.
    caught_errors: list[Exception] = field(default_factory=list)
    nan_test: str = ""
    _enumerated: Sites = frozenset()
    _definitions: Definitions = field(default_factory=dict)

    def results(self) -> list[Any]:
        """Starts again whenever a site turns out not to merge, or a loop not to end."""
        while True:
            (refusals.get() or []).clear()
            self.caught_errors.clear()
            try:
                results = self._all_paths()
            except Unmergeable as failure:
                if failure.sites <= self._enumerated:
                    raise CertoptError(
                        "its branches can be neither merged nor enumerated"
                    ) from failure
                self._enumerated |= failure.sites
            except (TooLong, RecursionError) as failure:
                if self.bounds is None:
                    self.bounds = Ranges(self.variables, within_bounds=True)
                elif isinstance(failure, TooLong):
                    raise Refusal(failure.reason, failure.place) from None
                else:
                    reason = (
                        f"its calls or conditions nest too deeply for Python, or {TOO_MANY_ROUNDS}"
                    )
                    raise Refusal(reason, place_of(self.function, [failure])) from None
            else:
                if results is None:
                    raise CertoptError("it must return a finite number, and does on no path")
                return results

    def _all_paths(self) -> Results:
        """Depth first. Each decision is taken as true, and later as false."""
        # The decisions of the present path, each with the results of its true side once they are known.
        trail: list[tuple[Truth, list[Results]]] = []
        paths = 1
        while True:
            results, decisions = self._run([not done for _, done in trail])
            if len(decisions) < len(trail):
                raise CertoptError(
                    "it does not do the same each time. It must not be random or keep state"
                )
            paths += len(decisions) - len(trail)
            if paths > MAX_PATHS:
                raise Refusal(TOO_MANY_PATHS, decisions[-1][1])
            trail += [(condition, []) for condition, _ in decisions[len(trail) :]]
            while trail and trail[-1][1]:
                condition, (if_true,) = trail.pop()
                results = either_results(condition, if_true, results)
            if not trail:
                return results
            trail[-1][1].append(results)

    def _run(self, script: list[bool]) -> tuple[Results, list[tuple[Truth, str]]]:
        settings = script, self._enumerated, self.bounds, self.variables
        run = Interpreter(*settings, definitions=self._definitions)
        token, results = decider.set(run.decide), None
        try:
            results = results_of(run.call(self.function, *self.arguments()), run.memory)
        except Undefined:
            pass
        except Exception as error:
            if not (run.decisions and means_undefined(error)):
                raise
        finally:
            decider.reset(token)
            run.memory.restore()
        self.caught_errors += run.caught_errors
        self.nan_test = self.nan_test or run.nan_test
        return with_requirements(results, run.requirements), run.decisions
