"""The functions of SciPy that are no ufuncs: some of `special` and `linalg`, and those that stay out."""

from functools import partial
from inspect import signature
from types import FunctionType
from typing import Any

import numpy as np

from certopt.frontend.expressions import special
from certopt.frontend.expressions.complexes import number
from certopt.frontend.expressions.conditions import decider, where
from certopt.frontend.expressions.excluded import has_advice, refuse_call
from certopt.frontend.expressions.expression import const, refusals, refuse
from certopt.frontend.expressions.items import expression_array
from certopt.frontend.expressions.routines import holds_variables
from certopt.frontend.expressions.selection import Selection
from certopt.frontend.numerics.stand_ins import OnVariables, elementwise, home_of, lifted, stand_in
from certopt.runtime.errors import CertoptError


def _exact(a: Any) -> Any:
    items = elementwise(number, a)
    return items if isinstance(items, Selection) else expression_array(items)


def _logsumexp(a: Any, axis: Any = None, b: Any = None, keepdims: bool = False) -> Any:
    terms = np.exp(_exact(a))
    if b is not None:
        # SciPy leaves out a term whose weight is 0, even if it is NaN.
        terms = elementwise(lambda w, term: where(const(w) == 0, 0, w * term), b, terms)
    over = {} if axis is None and not keepdims else {"axis": axis, "keepdims": keepdims}
    return np.log(np.sum(terms, **over))


def _softmax(x: Any, axis: Any = None) -> Any:
    terms = np.exp(_exact(x))
    return terms / (np.sum(terms) if axis is None else np.sum(terms, axis, keepdims=True))


def _log_softmax(x: Any, axis: Any = None) -> Any:
    return _exact(x) - _logsumexp(x, axis, keepdims=axis is not None)


def _factorial(n: Any) -> Any:
    return elementwise(lambda k: where(const(k) < 0, 0, special.gamma(const(k) + 1)), n)


def _solve(a: Any, b: Any) -> Any:
    return np.linalg.solve(expression_array(a), expression_array(b))


def _distances(gaps: Any, metric: str) -> Any:
    if metric == "sqeuclidean":
        return np.sum(gaps**2, axis=-1)
    if metric not in _NORMS:
        refuse(f"with variables, the metric must be sqeuclidean, {', '.join(_NORMS)}")
    return np.linalg.norm(gaps, _NORMS[metric], axis=-1)


def _cdist(XA: Any, XB: Any, metric: str = "euclidean") -> Any:
    return _distances(_exact(XA)[:, None, :] - _exact(XB)[None, :, :], metric)


def _pdist(X: Any, metric: str = "euclidean") -> Any:
    points = _exact(X)
    first, second = np.triu_indices(len(points), 1)
    return _distances(points[first, :] - points[second, :], metric)


_NORMS = {"euclidean": 2, "cityblock": 1, "chebyshev": np.inf}
_FUNCTIONS: dict[str, dict[str, OnVariables]] = {
    "scipy.special": {
        "logsumexp": _logsumexp,
        "softmax": _softmax,
        "log_softmax": _log_softmax,
        "factorial": _factorial,
        "comb": lambda N, k: elementwise(lambda *pair: special.comb(*map(const, pair)), N, k),
    },
    "scipy.spatial": {"cdist": _cdist, "pdist": _pdist},
    "scipy.linalg": {
        "det": lambda a: np.linalg.det(expression_array(a)),
        "inv": lambda a: np.linalg.inv(expression_array(a)),
        "solve": _solve,
        "norm": lambda a, *args, **options: np.linalg.norm(expression_array(a), *args, **options),
    },
}


def _accepting(name: str, build: OnVariables, *args: Any, **options: Any) -> Any:
    taken = signature(build)
    try:
        taken.bind(*args, **options)
    except TypeError:
        refuse(f"with variables, {name} takes only these arguments: {', '.join(taken.parameters)}")
    return build(*args, **options)


def _attempted(function: Any, module: str, name: str, *args: Any, **options: Any) -> Any:
    """Some of SciPy is plain NumPy, as `rosen` and `trapezoid` are. The rest is refused by name.

    Variables may also reach it through a function that it is given.
    """
    has_variables = holds_variables([args, *options.values()])
    if has_variables and has_advice(name):
        refuse_call(module, name)
    noted: list[CertoptError] = []
    # A solver that branches on variables would have its paths enumerated without end.
    tokens = refusals.set(noted), decider.set(None if has_advice(name) else decider.get())
    try:
        result = (
            function(*map(lifted, args), **options) if has_variables else function(*args, **options)
        )
    except Exception as error:
        if not (noted or (has_variables and isinstance(error, TypeError))):
            raise
        noted.append(CertoptError(str(error)))
    finally:
        refusals.reset(tokens[0])
        decider.reset(tokens[1])
    if noted:
        refuse_call(module, name)
    return result


def substitute(function: Any) -> OnVariables:
    module = ".".join(home_of(function).split(".")[:2])
    name = getattr(function, "__name__", type(function).__name__)
    if isinstance(function, FunctionType) and (build := _FUNCTIONS.get(module, {}).get(name)):
        return stand_in(function, partial(_accepting, f"{module}.{name}", build))
    return partial(_attempted, function, module, name)
