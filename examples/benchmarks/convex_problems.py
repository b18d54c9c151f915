"""Convex problems on dense random data, written as a user of NumPy would write them."""

from typing import Any

import numpy as np

import certopt as co

NAMES = (
    *("free-qp", "box-qp", "portfolio", "least-squares", "lasso", "absolute-fit"),
    *("cone", "logistic", "log-sum-exp", "entropy", "catenary", "quartic"),
)


def convex_problem(name: str, n: int) -> co.Problem:
    rng = np.random.default_rng(n)
    a, b, c = (rng.normal(size=shape).round(2) for shape in ((2 * n, n), 2 * n, n))
    q, free, unit, half = a.T @ a, [(None, None)] * n, [(-1, 1)] * n, [(0, None)] * n

    def on_simplex(x: Any) -> list[Any]:
        return [x.sum() == 1]

    stated: dict[str, tuple[Any, Any, Any]] = {
        "free-qp": (lambda x: x @ q @ x + c @ x, free, ()),
        "box-qp": (lambda x: x @ q @ x + 100 * c @ x, unit, ()),
        "portfolio": (lambda x: x @ q @ x + c @ x, half, on_simplex),
        "least-squares": (lambda x: ((a @ x - b) ** 2).sum(), free, ()),
        "lasso": (lambda x: ((a @ x - b) ** 2).sum() + 10 * abs(x).sum(), free, ()),
        "absolute-fit": (lambda x: abs(a @ x - b).sum(), free, ()),
        "cone": (lambda x: c @ x, free, lambda x: [np.sqrt(((a @ x) ** 2).sum()) <= 1 + x[0]]),
        "logistic": (lambda x: np.log(1 + np.exp(a @ x / 3)).sum() + x @ x, free, ()),
        "log-sum-exp": (lambda x: np.log(np.exp(a @ x + b).sum()), unit, ()),
        "entropy": (lambda x: (x * np.log(x)).sum() + c @ x, half, on_simplex),
        "catenary": (lambda x: np.sqrt(1 + np.diff(x) ** 2).sum() + (x - c) @ (x - c), free, ()),
        "quartic": (lambda x: (np.diff(x) ** 2).sum() + (x**4).sum() + c @ x, free, ()),
    }
    objective, bounds, constraints = stated[name]
    return co.Problem(objective, bounds, constraints=constraints)
