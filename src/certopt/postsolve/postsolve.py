"""What may follow the main search: a cover of the minimizers, and digits beyond a double's."""

import math
from collections.abc import Generator
from fractions import Fraction

from mpmath.libmp import from_float

from certopt.model.flat import Model
from certopt.postsolve.digits.refinement import PartDigits, Refinement
from certopt.postsolve.minimizers.cover import Cover
from certopt.postsolve.minimizers.parts import Coordinate, Part, Split
from certopt.primal.evidence import Evidence
from certopt.reference.arithmetic import Arithmetic, intersection
from certopt.reference.ends import ENTIRE, INF, Interval, double_up, finite, less
from certopt.runtime import tuning
from certopt.tree.run import Run

# A box that holds a feasible point, and that point's value.
Best = tuple[list[Interval], Interval]


class Postsolve:
    """Call `close` once its steps have ended or been abandoned; its claims hold from then on."""

    def __init__(
        self,
        model: Model,
        eq_tol: float,
        run: Run,
        evidence: Evidence | None,
        bounded: bool,
        listing: bool,
    ) -> None:
        """Without a witness and a finite lower bound, the cover is the whole box."""
        self.split, self.listing = Split(model, eq_tol), listing
        self._run, self._evidence = run, evidence
        fixed = tuning.COVER_BOXES if listing else tuning.COVER_BOXES_FOR_DIGITS
        most = tuning.COVER_BOXES_PER_MAIN_BOX * run.counts["boxes"]
        most += fixed if run.engine.compiled else tuning.COVER_BOXES_ON_MPMATH
        self.covers = [
            Cover(part, self._cutoff(part) if bounded else -math.inf, run, most)
            for part in self.split.parts
        ]
        self.is_covered = False
        self.refinement: Refinement | None = None
        self._current = self.covers[0]

    def _cutoff(self, part: Part) -> float:
        """Strictly above the part's value at the witness, and so above its minimum."""
        graph, evidence = part.task.graph, self._evidence
        if evidence is None or not graph.variables(part.task.roots):
            return -math.inf
        sides, f = [evidence.sides[i] for i in part.variables], part.task.objective
        value = Arithmetic(evidence.precision).evaluate(
            graph.nodes, graph.reachable([f]), sides, {}
        )
        upper = double_up(value[f][1])
        cutoff = upper + max(abs(upper) * 2.0**-50, 1e-100)
        return cutoff if math.isfinite(cutoff) else -math.inf

    @property
    def nbytes(self) -> int:
        return self._current.nbytes

    @property
    def activity(self) -> str:
        if self.refinement is None:
            return "isolating the minimizers"
        return f"refining at {self.refinement.bits:,} bits"

    def steps(self, tolerance: tuple[Fraction, Fraction] | None) -> Generator[None, None, None]:
        """With a tolerance (absolute, relative), the cover is followed by refinement."""
        for cover in self.covers:
            self._current = cover
            yield
            yield from cover.steps()
        self.is_covered = True
        if tolerance is not None:
            parts = [PartDigits(cover, self._start(cover.part)) for cover in self.covers]
            self.refinement = Refinement(parts, *tolerance, self._run)
            upper = self._evidence.upper if self._evidence else math.inf
            yield from self.refinement.steps(from_float(upper))

    def _start(self, part: Part) -> list[Coordinate] | None:
        if self._evidence is None:
            return None
        return ["lo" if (x := self._evidence.point[i]) is None else x for i in part.variables]

    def close(self) -> None:
        for cover in self.covers:
            cover.close()
        # Without a lower bound, as at a pole, a better point is not worth a longer proof.
        if self.refinement and not finite(self.refinement.bounds[0]):
            self.refinement = None

    @property
    def bounds(self) -> Interval:
        """On what is minimised."""
        return self.refinement.bounds if self.refinement else ENTIRE

    @property
    def adds_claims(self) -> bool:
        return self.listing or self.refinement is not None

    def improved(self, enclosure: Interval, best: Best | None) -> tuple[Interval, Best | None]:
        """The main search's bounds and point, with whatever refinement has gained."""
        narrowed = intersection(enclosure, self.bounds)
        if narrowed is None:
            raise AssertionError("certopt is at fault: the digits contradict the search")
        if self.refinement is None or (value := self.refinement.value) is None:
            return narrowed, best
        sides: dict[int, Interval] = {}
        for digits in self.refinement.parts:
            if found := digits.best:
                sides.update(zip(digits.cover.part.variables, found.sides, strict=True))
        attains = not less(narrowed[1], value[1]) and narrowed[1] != INF
        return narrowed, ([sides[i] for i in range(len(sides))], value) if attains else best
