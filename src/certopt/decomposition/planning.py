"""Choosing solvers from the structure of the objective."""

from collections.abc import Sequence

import numpy as np

from certopt.decomposition.combination import Combination, Part
from certopt.decomposition.lifted_race import with_lifting
from certopt.decomposition.open_race import OpenRace
from certopt.decomposition.race import Race
from certopt.decomposition.second_tries import SecondTries
from certopt.engines.function import Function
from certopt.engines.tape import Tape
from certopt.model.graph import Graph
from certopt.model.rewriting import Scaled, weighted_sum
from certopt.model.structure import Bag, eliminate, factors, independent_groups, summands, supports
from certopt.model.switches import has_jumps
from certopt.model.task import Task
from certopt.primal.gap import Tolerance
from certopt.reference.decorations import CONTINUOUS, DEFINED, EMPTY
from certopt.runtime import tuning
from certopt.runtime.halting import abandonable
from certopt.tree.run import Run
from certopt.tree.search import TreeSearch
from certopt.tree.solver import Solver


def choose_solver(task: Task, tolerance: Tolerance, run: Run) -> Solver:
    first, plain = _searches(task, tolerance, run, True)
    if not _is_automatic(run) or (task.outer[0] > task.outer[1]).any():
        return first
    resumes = run.archive is not None and run.archive.holds("scales")
    return OpenRace(first, plain, SecondTries(task, plain, run, _searches), resumes)


def _is_automatic(run: Run) -> bool:
    return run.settings.bound == "auto" and run.settings.strategy.is_automatic


def _searches(task: Task, tolerance: Tolerance, run: Run, lifts: bool) -> tuple[Solver, TreeSearch]:
    """The solver, and the plain search within it."""
    constraints = _binding(task, run)
    plain = TreeSearch(task, task.objective, constraints, tolerance, run, run.archive is not None)
    if not _is_automatic(run):
        return plain, plain
    first = plain if constraints else _Planner(task, tolerance, run).racing(plain, 0)
    return with_lifting(first, plain, task, run) if lifts else first, plain


def _binding(task: Task, run: Run) -> list[int]:
    """The constraints, unless every one is proved to hold on the whole box."""
    if task.constraints:
        values, decoration = run.engine.run(
            Tape(task.graph, task.constraints), task.outer[:, :, None]
        )
        holds = (values[0, :, 0] >= task.ranges[0]) & (values[1, :, 0] <= task.ranges[1])
        if decoration[0] > DEFINED or not holds.all():
            return list(range(len(task.constraints)))
    return []


class _Planner:
    def __init__(self, task: Task, tolerance: Tolerance, run: Run) -> None:
        self._task, self._graph = task, task.graph
        self._tolerance, self._run = tolerance, run
        self._fits_cells = (np.abs(task.outer).max(axis=0) < 1e100) & ~task.integer

    def racing(self, plain: Solver, depth: int) -> Solver:
        def find_rival() -> tuple[Solver, float] | None:
            rival, run = None, self._run
            # A solver that is resuming holds a checkpoint's boxes, and must be built to the end.
            with abandonable(lambda: run.archive is None and run.halted()):
                rival = self._structured(plain.node, depth)
            if rival is None:
                return None
            # Each search is exponential in the number of variables that it bisects together.
            return rival, max(
                tuning.LEAST_PLAIN_SHARE, 2.0 ** (rival.dimension + 1 - plain.dimension)
            )

        return Race(plain, find_rival) if plain.dimension > 1 else plain

    def _solver(self, node: int, depth: int) -> Solver:
        """For a part. Its whole has a plain search already, so most parts need no race."""
        structured = self._structured(node, depth) if depth < tuning.DEEPEST_NESTING else None
        return structured or TreeSearch(self._task, node, [], self._tolerance, self._run, True)

    def _combine(self, node: int, outer: int, parts: Sequence[Part]) -> Solver:
        return Combination(self._task, node, outer, parts, self._tolerance, self._run)

    def _structured(self, node: int, depth: int) -> Solver | None:
        terms = summands(self._graph, node)
        groups, constants = independent_groups(self._graph, [term for _, term in terms])
        if len(terms) - len(constants) > 1:
            grouped = [[terms[k] for k in group] for group in groups]
            return self._sum(node, grouped, [terms[k] for k in constants], depth)
        if not groups:
            return None
        position = groups[0][0]
        weight, core = terms[position]
        found = self._product(core, depth) or self._monotone(core, weight > 0, depth)
        if found is None or weight == 0:
            return None
        terms[position] = weight, found[0]
        return self._combine(node, weighted_sum(self._graph, terms), found[1])

    def _sum(
        self, node: int, groups: list[list[Scaled]], constants: list[Scaled], depth: int
    ) -> Solver | None:
        """Narrow groups go together to one cell search; each other group is a part."""
        bags: list[Bag] = []
        others = []
        for group in groups:
            found = self._bags(group)
            # A group that is a single bag gains nothing from cells; single variables are batched.
            # Cells cannot take the sides of a jump apart, so a variable with jumps gets a tree.
            is_batched = (
                found and len(found) == 1 and not has_jumps(self._graph, [t for _, t in group])
            )
            if found and (len(found) > max(len(bag.variables) for bag in found) or is_batched):
                bags += found
            else:
                others.append(group)
        if len(groups) == 1 and len(bags) < 2:
            return None
        solvers = [self._solver(weighted_sum(self._graph, group), depth + 1) for group in others]
        if bags:
            from certopt.decomposition.cells.solver import CellSearch

            solvers.append(CellSearch(self._task, bags, self._tolerance, self._run))
        parts = [Part(solver.node, solver, None) for solver in solvers]
        outer = self._graph.balanced("add", [part.node for part in parts])
        return self._combine(
            node, self._graph.plus(outer, weighted_sum(self._graph, constants)), parts
        )

    def _bags(self, terms: list[Scaled]) -> list[Bag] | None:
        if not self._run.engine.compiled:
            return None
        found = supports(self._graph, [term for _, term in terms], tuning.LARGEST_BAG)
        scopes = [scope for scope in found if scope and self._fits_cells[list(scope)].all()]
        return eliminate(terms, scopes, tuning.LARGEST_BAG) if len(scopes) == len(terms) else None

    def _part(self, node: int, least: bool, most: bool, depth: int) -> Part:
        negated = self._graph.add("neg", (node,))
        return Part(
            node,
            self._solver(node, depth + 1) if least else None,
            self._solver(negated, depth + 1) if most else None,
        )

    def _product(self, node: int, depth: int) -> tuple[int, list[Part]] | None:
        graph = self._graph
        op, args, _ = graph.nodes[node]
        listed = factors(graph, args[0] if op == "div" else node)
        if op == "div":
            listed.append(graph.add("div", (graph.one, args[1])))
        groups, constants = independent_groups(graph, listed)
        if len(groups) < 2:
            return None
        nodes = [graph.balanced("mul", [listed[k] for k in group]) for group in groups]
        outer = graph.balanced("mul", [*nodes, *(listed[k] for k in constants)])
        return outer, [self._part(part, True, True, depth) for part in nodes]

    def _monotone(self, node: int, minimising: bool, depth: int) -> tuple[int, list[Part]] | None:
        """An outer function that is defined and monotone on all the values of its one argument."""
        graph = self._graph
        op, args, _ = graph.nodes[node]
        groups, _ = independent_groups(graph, args)
        # The checker uses no lemma inside a conditional's branch.
        if (
            op == "where"
            or len(groups) != 1
            or len(groups[0]) != 1
            or depth >= tuning.DEEPEST_NESTING
        ):
            return None
        inner = args[groups[0][0]]
        direction = self._direction(node, inner)
        if not direction:
            return None
        least = (direction > 0) == minimising
        solver = self._structured(inner if least else graph.add("neg", (inner,)), depth + 1)
        if solver is None:
            return None
        return (
            node,
            [Part(inner, solver if least else None, None if least else solver)],
        )

    def _direction(self, node: int, inner: int) -> int:
        engine = self._run.engine
        values, decoration = engine.run(Tape(self._graph, [inner]), self._task.outer[:, :, None])
        alone = Graph()
        (root,) = alone.include(self._graph, [node], {inner: alone.variable(0)})
        over = Function(engine, alone, root, 1).first_order(values)
        if decoration[0] == EMPTY or over.decoration[0] > CONTINUOUS:
            return 0
        return int(over.gradient[0, 0, 0] >= 0) - int(over.gradient[1, 0, 0] <= 0)
