"""What a solve returns, and what a callback sees."""

from __future__ import annotations

import html
import math
from dataclasses import dataclass, field
from typing import Any

from certopt.engines.base import Floats
from certopt.postsolve.minimizer_boxes import Minimizer
from certopt.reference.digits import ends_text, exact_end, interval_text, shared_digits, text_up
from certopt.reference.ends import UP, Interval, double_up, from_doubles, minus
from certopt.report.plain_text import printable

_SHOWN_VARIABLES = 20
_SHOWN_MINIMIZERS, _SHOWN_SIDES = 20, 6


class Stats(dict[str, Any]):
    """Counts and times of a run, by key or by attribute."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


def _gap(lower: float, upper: float) -> float:
    """upper - lower, rounded up; 0 where both are the same infinity."""
    gap = 0.0 if lower == upper else upper - lower
    short = 0 < gap < math.inf and math.fsum((upper, -lower, -gap)) > 0
    return math.nextafter(gap, math.inf) if short else gap


def _as_iv(interval: Interval) -> Any:
    from mpmath import iv

    return iv.make_mpf(interval)


@dataclass(frozen=True, eq=False)
class Progress:
    """What a callback sees: the bounds so far, which are as valid as the final ones.

    Attributes
    ----------
    lower, upper, gap : float
    x : ndarray or None
        The best point so far.
    boxes : int
    seconds : float

    Examples
    --------
    >>> import certopt as co
    >>> seen = []
    >>> result = co.minimize("x^4 - x", {"x": (-2, 2)}, callback=seen.append)
    >>> all(now.lower <= result.fun <= now.upper for now in seen)
    True
    """

    lower: float
    upper: float
    x: Floats | None
    boxes: int
    seconds: float

    @property
    def gap(self) -> float:
        return _gap(self.lower, self.upper)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What a solve has proved. Whatever the status, `lower <= the true optimum <= upper`.

    Attributes
    ----------
    status : str
        "certified" if the gap is within the tolerance, and "infeasible" if no point is feasible.
        "time_limit", "memory_limit" and "interrupted" mean that the run was stopped, and
        "precision_limit" that bisecting cannot close the gap. "assumed" rests on your `lipschitz`.
    success : bool
        Whether the status is "certified".
    message : str
        Why the run ended.
    lower, upper, gap : float
        Rounded outward.
    x, x_box, fun : ndarray, ndarray and float, or None
        The best point; a box (n × 2), usually just that point, which is proved to hold a feasible
        point that attains the bound; and the value there.
    names : list of str
        The variables, in the order of `x`.
    sense : {"min", "max"}
    enclosure, x_enclosure : mpmath intervals
        The optimum and `x_box`, at full precision.
    minimizers : list
        With `all_minimizers`, boxes that hold every global optimizer. Each has `box` and `unique`.
    stats : dict
        Counts such as `boxes`, and `seconds`. They are attributes too.

    Examples
    --------
    >>> import certopt as co
    >>> result = co.minimize("(x^2 - 1)^2", {"x": (-2, 2)}, all_minimizers=True)
    >>> result.status, result.lower <= 0 <= result.upper, len(result.minimizers)
    ('certified', True, 2)
    """

    status: str
    message: str
    sense: str
    lower: float
    upper: float
    names: list[str]
    x: Floats | None
    x_box: Floats | None
    fun: float | None
    stats: Stats
    _enclosure: Interval
    _x_enclosure: list[Interval] | None
    minimizers: list[Minimizer] = field(default_factory=list)

    @property
    def success(self) -> bool:
        """Whether an optimum was certified. A proof of infeasibility is not a success."""
        return self.status == "certified"

    @property
    def gap(self) -> float:
        """The width of `enclosure`, rounded up to a double."""
        if not self._has_more_digits:
            return _gap(self.lower, self.upper)
        return double_up(minus(self._enclosure[1], self._enclosure[0], 53, UP))

    @property
    def _has_more_digits(self) -> bool:
        return self._enclosure != from_doubles(self.lower, self.upper)

    @property
    def nfev(self) -> int:
        """SciPy's name for the number of evaluations at points."""
        return int(self.stats.evaluations)

    @property
    def nit(self) -> int:
        """SciPy's name for the number of iterations; here, of boxes."""
        return int(self.stats.boxes)

    @property
    def enclosure(self) -> Any:
        """The bounds as an mpmath interval, at full precision."""
        return _as_iv(self._enclosure)

    @property
    def x_enclosure(self) -> list[Any] | None:
        """`x_box` as mpmath intervals, at full precision."""
        return None if self._x_enclosure is None else [_as_iv(side) for side in self._x_enclosure]

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain Python data; each enclosure is two decimal texts, rounded outward."""
        sides = self._x_enclosure
        return {
            "status": self.status,
            "success": self.success,
            "message": self.message,
            "sense": self.sense,
            "lower": self.lower,
            "upper": self.upper,
            "gap": self.gap,
            "fun": self.fun,
            "names": list(self.names),
            "x": None if self.x is None else self.x.tolist(),
            "x_box": None if self.x_box is None else self.x_box.tolist(),
            "enclosure": ends_text(self._enclosure),
            "x_enclosure": None if sides is None else [ends_text(side) for side in sides],
            "minimizers": [minimizer.to_dict() for minimizer in self.minimizers],
            "stats": dict(self.stats),
        }

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("status", f"{self.status}: {self.message}")]
        if self.status != "infeasible":
            lower, upper = map(exact_end, self._enclosure)
            rows.append((f"{self.sense}imum", "in " + interval_text(lower, upper)))
            precise = self._has_more_digits and math.isfinite(self.gap)
            rows.append(("gap", text_up(upper - lower if precise else self.gap, 3)))
        if self.x is not None:
            texts = map(repr, self.x.tolist())
            if self._has_more_digits and self._x_enclosure:
                texts = map(shared_digits, self._x_enclosure)
            shown = zip(self.names[:_SHOWN_VARIABLES], texts, strict=False)
            rows += [
                ("" if i else "at", f"{printable(name)} = {x}") for i, (name, x) in enumerate(shown)
            ]
            if len(self.names) > _SHOWN_VARIABLES:
                rows.append(("", f"and {len(self.names) - _SHOWN_VARIABLES:,} more variables"))
        for i, minimizer in enumerate(self.minimizers[:_SHOWN_MINIMIZERS]):
            rows.append(("" if i else "all in", minimizer.text(_SHOWN_SIDES)))
        if len(self.minimizers) > _SHOWN_MINIMIZERS:
            rows.append(("", f"and {len(self.minimizers) - _SHOWN_MINIMIZERS:,} more boxes"))
        if "structure" in self.stats:
            rows.append(("structure", self.stats.structure))
        return [*rows, ("work", f"{self.stats.boxes:,} boxes in {self.stats.seconds:.3f} s")]

    def __str__(self) -> str:
        return "\n".join(f"{label:<10}{text}" for label, text in self._rows())

    __repr__ = __str__

    def _repr_html_(self) -> str:
        cell = '<td style="text-align: left">'
        rows = (
            f"<tr><th>{label}</th>{cell}{html.escape(text)}</td></tr>"
            for label, text in self._rows()
        )
        return f"<table>{''.join(rows)}</table>"
