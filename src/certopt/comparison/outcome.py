"""What `compare` returns: its runs, as a table and as pictures."""

import io
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from certopt.api.arguments import choice
from certopt.api.problem import Problem
from certopt.comparison.pictures import KINDS, Pictures
from certopt.comparison.variants import Variant
from certopt.reference.digits import text_up
from certopt.report.strict_json import json_text
from certopt.report.tables import csv_table, html_table, text_table
from certopt.runtime.atomic import replace_atomically, require_no_input, require_writable
from certopt.runtime.errors import CertoptError
from certopt.solving.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COUNTS = ("boxes", "evaluations", "operations", "stand_ins")
_Path = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Run:
    variant: Variant
    result: Result
    # Boxes so far and the gap, each time that it narrowed.
    history: list[tuple[int, float]]

    @property
    def ran(self) -> str:
        """The bounds that were really used. The natural extension stands in where one does not apply."""
        stats, label = self.result.stats, self.variant.label
        # The first box is the whole domain, which every run bounds by the natural extension.
        if stats.stand_ins and stats.stand_ins >= stats.boxes - 1:
            return "natural"
        return f"{label} and natural" if stats.stand_ins else label

    @property
    def caption(self) -> str:
        """Its name in a table or a picture."""
        label = self.variant.label
        notes = {"natural": " (natural ran instead)", label: ""}
        return label + notes.get(self.ran, " (partly natural)")

    @property
    def row(self) -> dict[str, Any]:
        result, stats = self.result, self.result.stats
        return {
            "bound": self.variant.label,
            "status": result.status,
            "boxes": stats.boxes,
            "evaluations": stats.interval_evaluations,
            "point_evaluations": stats.evaluations,
            "operations": stats.operations,
            "stand_ins": stats.stand_ins,
            "seconds": stats.seconds,
            "gap": result.gap,
            "lower": result.lower,
            "upper": result.upper,
            "ran": self.ran,
        }


class Comparison:
    """The runs that `compare` made. It prints as a table, and `comparison[label]` is a run's `Result`.

    Attributes
    ----------
    problem : Problem
    rows : list of dict
        One for each run: its label as `bound`, what really `ran`, its status, counts and bounds.
    orders : dict
        Each bound's fitted order of convergence, "anywhere" and at the "optimum".

    Examples
    --------
    >>> import certopt as co
    >>> comparison = co.compare("x^2 - x", {"x": (-1, 2)}, bound=["taylor", "auto"])
    >>> [(row["bound"], row["status"]) for row in comparison.rows]
    [('taylor', 'certified'), ('auto', 'certified')]
    >>> comparison.to_csv().startswith("bound,status,boxes")
    True
    """

    def __init__(self, problem: Problem, runs: list[Run]) -> None:
        self.problem = problem
        self._runs = {run.variant.label: run for run in runs}
        sign = 1 if problem.sense == "min" else -1
        found = [run.result for run in runs if run.result.fun is not None]
        best = min(found, key=lambda result: sign * (result.fun or 0.0), default=None)
        histories = {run.variant: run.history for run in runs}
        captions = {run.variant.label: run.caption for run in runs}
        self._pictures = Pictures(problem, histories, captions, None if best is None else best.x)

    def __iter__(self) -> Iterator[str]:
        return iter(self._runs)

    def __getitem__(self, label: str) -> Result:
        return self._runs[label].result

    @property
    def rows(self) -> list[dict[str, Any]]:
        return [run.row for run in self._runs.values()]

    @property
    def orders(self) -> dict[str, dict[str, float | None]]:
        """Each bound's fitted order of convergence, "anywhere" and at the "optimum"."""
        measured = self._pictures.overestimation
        labels = measured.get("anywhere", ())
        return {label: {at: measured[at][label].order for at in measured} for label in labels}

    def to_dict(self) -> dict[str, Any]:
        return {"names": list(self.problem.names), "rows": self.rows, "orders": self.orders}

    def to_json(self, path: _Path | None = None) -> str:
        return self._saved(json_text(self.to_dict()) + "\n", path)

    def to_csv(self, path: _Path | None = None) -> str:
        rows = self.rows
        return self._saved(csv_table([list(rows[0]), *(list(row.values()) for row in rows)]), path)

    def plot(self, kind: str = "gap") -> "Figure":
        """A Matplotlib figure: "gap", "overestimation", "bounds" (1-D), "partition" or "surface"."""
        return self._pictures.draw(choice("kind", kind, KINDS))

    def save_plots(self, folder: _Path) -> list[Path]:
        """Write each plot that suits the problem, as KIND.png."""
        paths = [plot_path(folder, kind) for kind in self._pictures.kinds]
        for path in paths:
            require_no_input(path, "plot", self.problem._inputs)
        for kind, path in zip(self._pictures.kinds, paths, strict=True):
            image = io.BytesIO()
            self.plot(kind).savefig(image, format="png")
            _write(path, image.getvalue())
        return paths

    def _saved(self, text: str, path: _Path | None) -> str:
        if path is not None:
            require_no_input(Path(path), "table", self.problem._inputs)
            _write(Path(path), text.encode())
        return text

    def _cells(self) -> list[list[str]]:
        cells = [["bound", "status", *(n.replace("_", "-") for n in _COUNTS), "seconds", "gap"]]
        for run, row in zip(self._runs.values(), self.rows, strict=True):
            figures = [f"{row[name]:,}" for name in _COUNTS]
            figures += [f"{row['seconds']:.3f}", text_up(row["gap"], 3)]
            cells.append([run.caption, row["status"], *figures])
        return cells

    def __str__(self) -> str:
        return text_table(self._cells(), labels=2)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return html_table(self._cells())


def plot_path(folder: _Path, kind: str) -> Path:
    return Path(folder, f"{kind}.png")


def _write(path: Path, data: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        require_writable(path, "file")
        replace_atomically(path, [data])
    except OSError as error:
        raise CertoptError(f"cannot write {path}: {error.strerror}") from None
