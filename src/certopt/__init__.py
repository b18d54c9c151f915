"""Find the global minimum of a function, and prove it.

The names in `__all__` are the public interface; every other module is private.
They load on first use, so that importing certopt is quick and the checker runs without NumPy.

Examples
--------
>>> import certopt as co
>>> result = co.minimize("x^4 - 3*x^2 + x", {"x": (-10, 10)})
>>> result.status, round(result.fun, 5)
('certified', -3.51391)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from certopt.api import moved as _moved
from certopt.primitives.table import FUNCTIONS as _FUNCTIONS

if TYPE_CHECKING:
    from certopt import benchmarks as benchmarks
    from certopt import testing as testing
    from certopt.api.evaluation import Enclosure as Enclosure
    from certopt.api.evaluation import enclose as enclose
    from certopt.api.evaluation import evaluate as evaluate
    from certopt.api.functions import maximum as maximum
    from certopt.api.functions import minimum as minimum
    from certopt.api.functions import where as where
    from certopt.api.loading import load as load
    from certopt.api.optimize import maximize as maximize
    from certopt.api.optimize import minimize as minimize
    from certopt.api.optimize import solve as solve
    from certopt.api.problem import Problem as Problem
    from certopt.api.scipy_method import scipy_method as scipy_method
    from certopt.api.swarm_result import SwarmResult as SwarmResult
    from certopt.api.swarming import swarm as swarm
    from certopt.api.verification import Verdict as Verdict
    from certopt.api.verification import check as check
    from certopt.comparison.outcome import Comparison as Comparison
    from certopt.comparison.runs import compare as compare
    from certopt.frontend.bounds import variable as variable
    from certopt.frontend.bounds import variables as variables
    from certopt.frontend.expressions.expression import Constraint as Constraint
    from certopt.frontend.expressions.expression import Expression as Expression
    from certopt.frontend.expressions.expression import const as const
    from certopt.frontend.expressions.expression import e as e
    from certopt.frontend.expressions.expression import pi as pi
    from certopt.primitives.functions import *  # noqa: F403
    from certopt.primitives.jumps import ceil as ceil
    from certopt.primitives.jumps import floor as floor
    from certopt.primitives.jumps import sign as sign
    from certopt.runtime.errors import CertoptError as CertoptError
    from certopt.solving.result import Progress as Progress
    from certopt.solving.result import Result as Result

__version__ = "0.1.0"
_moved.answer_to_old_names()

# The module that holds each public name. A name that maps to itself is that module.
_HOMES = {
    "CertoptError": "runtime.errors",
    "Comparison": "comparison.outcome",
    "Constraint": "frontend.expressions.expression",
    "Enclosure": "api.evaluation",
    "Expression": "frontend.expressions.expression",
    "Problem": "api.problem",
    "Progress": "solving.result",
    "Result": "solving.result",
    "SwarmResult": "api.swarm_result",
    "Verdict": "api.verification",
    "benchmarks": "benchmarks",
    "check": "api.verification",
    "compare": "comparison.runs",
    "const": "frontend.expressions.expression",
    "e": "frontend.expressions.expression",
    "enclose": "api.evaluation",
    "evaluate": "api.evaluation",
    "load": "api.loading",
    "maximize": "api.optimize",
    "minimize": "api.optimize",
    "pi": "frontend.expressions.expression",
    "scipy_method": "api.scipy_method",
    "solve": "api.optimize",
    "swarm": "api.swarming",
    "testing": "testing",
    "variable": "frontend.bounds",
    "variables": "frontend.bounds",
    **dict.fromkeys(("minimum", "maximum", "where", *_FUNCTIONS), "api.functions"),
}

# `testing` needs Hypothesis, which `from certopt import *` must not.
__all__ = [name for name in _HOMES if name != "testing"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'certopt' has no attribute {name!r}")
    module = import_module(f"certopt.{_HOMES[name]}")
    globals()[name] = module if _HOMES[name] == name else getattr(module, name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
