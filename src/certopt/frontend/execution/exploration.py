"""Running a function until every path is covered."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from types import FrameType
from typing import Any

from certopt.frontend.execution.choices import Restart, Sites, Unmergeable, Unsettled, restarts
from certopt.frontend.execution.interpreter import Definitions, Interpreter
from certopt.frontend.execution.operations import TOO_MANY_ROUNDS
from certopt.frontend.execution.paths import TOO_MANY_PATHS, Undefined, means_undefined
from certopt.frontend.execution.ranges import Ranges
from certopt.frontend.execution.results import (
    Results,
    either_results,
    results_of,
    with_requirements,
)
from certopt.frontend.expressions.conditions import decider, raiser
from certopt.frontend.expressions.expression import Declaration, Truth, refusals
from certopt.frontend.places import place_of
from certopt.runtime.errors import CertoptError
from certopt.runtime.limits import MAX_PATHS


class Refusal(CertoptError):
    """One whose place is not in its traceback."""

    def __init__(self, reason: str, place: str) -> None:
        super().__init__(reason)
        self.place = place


class TooDeep(Refusal):
    """An interpreted call takes many of Python's own frames, so Python itself might go deep enough."""


@dataclass
class Exploration:
    function: Callable[..., Any]
    # Gives the arguments of a run, which may change them.
    arguments: Callable[[], Sequence[Any]]
    variables: Sequence[Declaration]
    # The sites that do not merge, or None for all.
    enumerated: Sites | None = frozenset()
    # Set if the formula holds only within the variables' bounds, as where they ended a loop.
    bounds: Ranges | None = None
    # What a formula may not have recorded: errors that handlers caught, and the place of a test for NaN.
    caught_errors: list[Exception] = field(default_factory=list)
    nan_test: str = ""
    # Whether paths were merged, and so a failure may be the merge's fault.
    has_merged: bool = False
    _running: Interpreter | None = None
    _definitions: Definitions = field(default_factory=dict)

    def notice(self, frame: FrameType) -> None:
        if self._running:
            self._running.notice(frame)

    def results(self) -> list[Any]:
        """Starts again whenever a site turns out not to merge, or a loop not to end."""
        while True:
            (refusals.get() or []).clear()
            self.caught_errors.clear()
            try:
                results = self._all_paths()
            except Unmergeable as failure:
                if self.enumerated is None or failure.sites <= self.enumerated:
                    raise CertoptError(
                        "its branches can be neither merged nor enumerated"
                    ) from failure
                self.enumerated |= failure.sites
            except (Unsettled, RecursionError) as failure:
                if self.bounds is None:
                    self.bounds = Ranges(self.variables, within_bounds=True)
                elif isinstance(failure, Unsettled):
                    self.has_merged &= failure.reason not in (TOO_MANY_PATHS, TOO_MANY_ROUNDS)
                    raise Refusal(failure.reason, failure.place) from None
                else:
                    self.has_merged = False
                    reason = (
                        f"its calls or conditions nest too deeply for Python, or {TOO_MANY_ROUNDS}"
                    )
                    raise TooDeep(reason, place_of(self.function, [failure])) from None
            else:
                if results is None:
                    raise CertoptError("it must return a finite number, and does on no path")
                return results

    def _all_paths(self) -> Results:
        """A run follows its script, and then takes each decision as true; a later run takes it as false.

        The shortest scripts go first, which shows soon if there are too many.
        """
        scripts: list[list[bool]] = [[]]
        runs: list[tuple[Results, list[tuple[Truth, int]]]] = []
        for script in scripts:
            results, decisions = self._run(script)
            if len(decisions) < len(script):
                raise CertoptError(
                    "it does not do the same each time. It must not be random or keep state"
                )
            others: list[tuple[Truth, int]] = []
            runs.append((results, others))
            for count, (condition, place) in enumerate(decisions[len(script) :]):
                if len(scripts) == MAX_PATHS:
                    self.has_merged = False
                    raise Refusal(TOO_MANY_PATHS, place)
                others.append((condition, len(scripts)))
                scripts.append([*script, *[True] * count, False])
        merged: dict[int, Results] = {}
        for number, (results, others) in reversed(list(enumerate(runs))):
            for condition, other in reversed(others):
                results = either_results(condition, results, merged.pop(other))
            merged[number] = results
        return merged[0]

    def _run(self, script: list[bool]) -> tuple[Results, list[tuple[Truth, str]]]:
        settings = script, self.enumerated, self.bounds, self.variables
        run = self._running = Interpreter(*settings, definitions=self._definitions)
        raised: list[Restart] = []
        tokens, results = (
            (decider.set(run.decide), restarts.set(raised), raiser.set(run.raise_unless)),
            None,
        )
        try:
            results = results_of(run.call(self.function, *self.arguments()), run.memory)
        except Undefined:
            pass
        except Exception as error:
            if not (run.decisions and means_undefined(error)):
                raise
        finally:
            decider.reset(tokens[0])
            restarts.reset(tokens[1])
            raiser.reset(tokens[2])
            self.has_merged |= bool(run.forks)
            run.memory.restore()
            # A bare `except` in code that is not interpreted may have swallowed it.
            for restart in raised[:1]:
                raise restart
        self.caught_errors += run.caught_errors
        self.nan_test = self.nan_test or run.nan_test
        return with_requirements(results, run.requirements), run.decisions
