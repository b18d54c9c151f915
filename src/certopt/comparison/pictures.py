"""Gathering the data for each picture of a comparison. `report/plots.py` draws them."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from certopt.api.evaluation import evaluate
from certopt.api.options import read_options
from certopt.api.problem import Problem
from certopt.boxes.evaluator import Evaluator
from certopt.comparison.overestimation import WIDTHS, Overestimation, measure
from certopt.comparison.variants import Variant
from certopt.engines.base import Floats, Intervals, middle
from certopt.engines.selection import make_engine
from certopt.model.task import make_task, reformulate
from certopt.report import plots
from certopt.runtime.errors import CertoptError
from certopt.solving.solve import solve_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = ("gap", "overestimation", "bounds", "partition", "surface")
_VARIABLES_NEEDED = {"bounds": 1, "partition": 2, "surface": 2}
_PIECES = 24
_GRID = 160
_BOXES_SHOWN = 3000


class Pictures:
    def __init__(
        self,
        problem: Problem,
        histories: dict[Variant, list[tuple[int, float]]],
        captions: dict[str, str],
        best: Floats | None,
    ) -> None:
        """`captions` says, by label, what to call each run."""
        self._captions = captions
        self._problem, self._histories, self._best = problem, histories, best
        # "auto" is many rules together, and no one bound.
        self._variants = [variant for variant in histories if variant.bound != "auto"]

    @property
    def kinds(self) -> list[str]:
        n = len(self._problem.names)
        return [kind for kind in KINDS if _VARIABLES_NEEDED.get(kind, n) == n]

    @cached_property
    def _evaluator(self) -> Evaluator:
        """Of the objective that the search minimises, in the user's variables."""
        model = self._problem._model
        task = make_task(model, reformulate(model, substitute=False))
        alone = replace(task, constraints=(), ranges=np.empty((2, 0)), outer=self._problem.bounds.T)
        return Evaluator(make_engine("fast", 53), alone)

    @cached_property
    def _window(self) -> Floats:
        """The domain, with each vast side cut down to the surroundings of the best point."""
        domain = self._problem.bounds.T
        centre = np.clip(middle(domain) if self._best is None else self._best, -1e300, 1e300)
        reach = 5 * np.maximum(1, np.abs(centre))
        is_vast = ~(np.abs(domain).max(axis=0, initial=0) < 1e100)
        return np.where(is_vast, np.clip(domain, centre - reach, centre + reach), domain)

    @cached_property
    def overestimation(self) -> dict[str, dict[str, Overestimation]]:
        if not self._problem.names:
            return {}
        places = {"anywhere": None} | ({} if self._best is None else {"optimum": self._best})
        with np.errstate(all="ignore"):
            setting = self._variants, self._evaluator, self._window
            return {place: measure(*setting, point) for place, point in places.items()}

    def draw(self, kind: str) -> "Figure":
        if kind not in self.kinds:
            needed = "one variable" if kind == "bounds" else "two variables"
            raise CertoptError(f"the plot {kind!r} is for problems in {needed}")
        plots.require_matplotlib()
        with np.errstate(all="ignore"):
            return getattr(self, f"_draw_{kind}")()

    def _draw_gap(self) -> "Figure":
        return plots.gap_against_work(
            {self._captions[v.label]: h for v, h in self._histories.items()}
        )

    def _draw_overestimation(self) -> "Figure":
        panels = {
            place: {
                self._captions[label]: (found.shortfall, found.order)
                for label, found in measured.items()
            }
            for place, measured in self.overestimation.items()
        }
        return plots.overestimation_against_width(WIDTHS, panels)

    def _draw_bounds(self) -> "Figure":
        lo, hi = self._window[:, 0]
        x, edges = (np.linspace(lo, hi, count) for count in (1201, _PIECES + 1))
        boxes = np.stack((edges[:-1], edges[1:]))[:, None]
        sign = 1 if self._problem.sense == "min" else -1
        levels = {
            self._captions[v.label]: sign * v.lower_bounds(self._evaluator, boxes)
            for v in self._variants
        }
        curve = evaluate(self._problem, x)
        return plots.bounds_beside_curve(self._problem.names[0], x, curve, edges, levels)

    def _landscape(self) -> plots.Landscape:
        if not (self._window[0] < self._window[1]).all():
            raise CertoptError("a landscape needs both variables to have some width")
        x, y = np.meshgrid(*(np.linspace(lo, hi, _GRID) for lo, hi in self._window.T))
        z = evaluate(self._problem, np.stack((x, y), axis=-1))
        problem = self._problem
        return plots.Landscape(
            problem.names, problem.sense, x, y, np.ma.masked_invalid(z), self._best
        )

    def _draw_surface(self) -> "Figure":
        return plots.surface(self._landscape())

    def _draw_partition(self) -> "Figure":
        """Of a BB-PSO run, with the last of the compared bounds that stands on its own."""
        visits: list[tuple[Intervals, Floats, Floats]] = []

        def watch(boxes: Intervals, particles: Floats, leaders: Floats) -> None:
            # A variable that occurs nowhere is not searched, and leaves nothing to draw.
            if len(leaders) == 2:
                visits.append((boxes.copy(), particles, leaders))

        variant = (self._variants or list(self._histories))[-1]
        given = {"method": "bb-pso", "cut": "all", "bound": variant.bound, "atol": 1e-3}
        given |= {"lipschitz": variant.source, "workers": 1, "time_limit": 5, "progress": False}
        options = read_options(given, self._problem.names)
        strategy = replace(options.strategy, spectator=watch, max_boxes=_BOXES_SHOWN)
        solve_model(self._problem._model, replace(options, strategy=strategy))
        visits = visits or [(np.empty((2, 2, 0)), np.empty((2, 0)), np.empty((2, 0)))]
        boxes, _, leaders = (np.concatenate(part, axis=-1) for part in zip(*visits, strict=True))
        boxes = np.clip(boxes[:, :, :_BOXES_SHOWN], *self._window[:, :, None])
        title = f"BB-PSO with the bound {self._captions[variant.label]}"
        return plots.partition(self._landscape(), boxes, visits[0][1], leaders, title)
