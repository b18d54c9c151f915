"""`complex`, `cmath` and `statistics`."""

from functools import partial
from statistics import StatisticsError
from typing import Any

import numpy as np

from certopt.frontend.expressions import complexes
from certopt.frontend.expressions.complexes import Complex, number, of
from certopt.frontend.expressions.conditions import either, raiser
from certopt.frontend.expressions.excluded import refuse_call
from certopt.frontend.expressions.items import expression_array
from certopt.frontend.expressions.selection import Selection
from certopt.frontend.numerics.stand_ins import OnVariables, owner_of


def _log(z: Any, *base: Any) -> Complex:
    raiser.get()(either(of(z).real != 0, of(z).imag != 0), ValueError("math domain error"))
    value = complexes.log(of(z))
    return complexes.divide(value, _log(*base)) if base else value


def _rect(r: Any, phi: Any) -> Complex:
    return number(r) * complexes.exp(complexes.from_parts(0, phi))


def _statistic(reduction: Any, data: Any, **options: Any) -> Any:
    if isinstance(data, Selection):
        raiser.get()(data.size > options.get("ddof", 0), StatisticsError("too few data points"))
    return reduction(
        data if isinstance(data, Selection) else expression_array(list(data)), **options
    )


_ELEMENTARY = ("exp", "sqrt", "log10", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_CMATH: dict[str, OnVariables] = {
    **{name: partial(complexes.call, name) for name in _ELEMENTARY},
    "log": _log,
    "phase": lambda z: complexes.angle(of(z)),
    "polar": lambda z: (abs(of(z)), complexes.angle(of(z))),
    "rect": _rect,
}
_STATISTICS: dict[str, OnVariables] = {
    "mean": lambda data: _statistic(np.mean, data),
    "fmean": lambda data: _statistic(np.mean, data),
    "median": lambda data: _statistic(np.median, data),
    "pvariance": lambda data: _statistic(np.var, data),
    "pstdev": lambda data: _statistic(np.std, data),
    "variance": lambda data: _statistic(np.var, data, ddof=1),
    "stdev": lambda data: _statistic(np.std, data, ddof=1),
}
_FUNCTIONS = {"cmath": _CMATH, "statistics": _STATISTICS}


def find(function: Any) -> OnVariables | None:
    if function is complex:
        return complexes.from_parts
    module = getattr(function, "__module__", None)
    if module not in _FUNCTIONS or owner_of(function) is not None:
        return None
    name = getattr(function, "__name__", "")
    found = _FUNCTIONS[module].get(name)
    return found or (None if module == "statistics" else lambda *_, **__: refuse_call(module, name))
