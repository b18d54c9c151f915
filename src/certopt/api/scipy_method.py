"""certopt as a `method` of `scipy.optimize.minimize`."""

import inspect
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

from certopt.api.optimize import minimize
from certopt.api.options import OPTION_NAMES
from certopt.frontend.bounds import list_bounds
from certopt.frontend.places import leading_to_users
from certopt.solving.result import Progress

# SciPy's status is a number, and 0 on success.
_STATUSES = {
    "certified": 0,
    "time_limit": 1,
    "infeasible": 2,
    "memory_limit": 3,
    "precision_limit": 4,
    "assumed": 5,
    "interrupted": 99,
}


def scipy_method(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    *,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    tol: Any = None,
    disp: Any = None,
    **options: Any,
) -> Any:
    """certopt as a `method` of `scipy.optimize.minimize`, which makes the call.

    Parameters
    ----------
    fun, x0, args, bounds, constraints, callback
        As for `scipy.optimize.minimize`. `x0` is only a point to try first.
    jac, hess, hessp
        These are not called, because derivatives come from the traced formula.
    tol, disp
        They stand for `atol` and `progress`.
    **options
        Those of `certopt.minimize`, and `integers`. Any other gives a warning.

    Returns
    -------
    scipy.optimize.OptimizeResult
        It also has `lower`, `upper`, `gap` and `x_box`, and the whole `Result` as `certopt`.

    Examples
    --------
    >>> import certopt as co
    >>> from scipy.optimize import minimize, rosen
    >>> found = minimize(rosen, [0, 0], method=co.scipy_method, bounds=[(-5, 5)] * 2)
    >>> found.success, found.lower <= 0 <= found.upper
    (True, True)
    """
    n = np.size(x0)
    pairs = [(None, None)] if bounds is None else list_bounds(bounds)
    if isinstance(pairs, list) and len(pairs) == 1:
        pairs *= n
    # SciPy asks a method to put up with options that it does not know, and warns in its own.
    known = {"integers", *OPTION_NAMES}
    if unknown := [name for name in options if name not in known]:
        message = f"Unknown solver options: {', '.join(unknown)}"
        warnings.warn(message, OptimizeWarning, stacklevel=3)
    settings = {"atol": tol, "progress": disp} | {k: v for k, v in options.items() if k in known}
    result = minimize(
        _without_gradient(fun, jac),
        pairs,
        args=args,
        constraints=constraints,
        x0=x0,
        callback=None if callback is None else _adapted(callback),
        **settings,
    )
    return OptimizeResult(
        x=np.full(n, math.nan) if result.x is None else result.x,
        fun=math.nan if result.fun is None else result.fun,
        success=result.success,
        status=_STATUSES[result.status],
        message=f"{result.status}: {result.message}",
        nfev=result.nfev,
        nit=result.nit,
        lower=result.lower,
        upper=result.upper,
        gap=result.gap,
        x_box=result.x_box,
        certopt=result,
    )


def _without_gradient(fun: Any, jac: Any) -> Callable[..., Any]:
    """With jac=True, SciPy wraps the function in a cache, whose test for equal points branches."""
    if type(fun).__name__ == "MemoizeJac" and jac == fun.derivative:
        return leading_to_users(lambda x, *args: fun.fun(x, *args)[0])
    return fun


def _adapted(callback: Callable[..., Any]) -> Callable[[Progress], None]:
    """As in SciPy, the parameter's name picks the signature, and only StopIteration stops."""
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:
        wants_result = False

    def report(now: Progress) -> None:
        if now.x is None:
            return
        if wants_result:
            state = OptimizeResult(
                x=now.x.copy(), fun=now.upper, lower=now.lower, upper=now.upper, nit=now.boxes
            )
            callback(intermediate_result=state)
        else:
            callback(now.x.copy())

    return report
