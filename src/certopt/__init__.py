"""Find the global minimum of a function, and prove it.

The names in `__all__` are the public interface; every other module is private.
They load on first use, so that importing certopt is quick and the checker runs without NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from certopt import benchmarks as benchmarks
    from certopt import testing as testing
    from certopt.comparison.outcome import Comparison as Comparison
    from certopt.comparison.runs import compare as compare
    from certopt.errors import CertoptError as CertoptError
    from certopt.evaluation import Enclosure as Enclosure
    from certopt.evaluation import enclose as enclose
    from certopt.evaluation import evaluate as evaluate
    from certopt.formats import load as load
    from certopt.formats.bounds import variable as variable
    from certopt.formats.bounds import variables as variables
    from certopt.interop.scipy_method import scipy_method as scipy_method
    from certopt.model.expression import Constraint as Constraint
    from certopt.model.expression import Expression as Expression
    from certopt.model.expression import const as const
    from certopt.model.expression import e as e
    from certopt.model.expression import pi as pi
    from certopt.model.functions import acos as acos
    from certopt.model.functions import acosh as acosh
    from certopt.model.functions import asin as asin
    from certopt.model.functions import asinh as asinh
    from certopt.model.functions import atan as atan
    from certopt.model.functions import atan2 as atan2
    from certopt.model.functions import atanh as atanh
    from certopt.model.functions import cos as cos
    from certopt.model.functions import cosh as cosh
    from certopt.model.functions import erf as erf
    from certopt.model.functions import exp as exp
    from certopt.model.functions import log as log
    from certopt.model.functions import maximum as maximum
    from certopt.model.functions import minimum as minimum
    from certopt.model.functions import sin as sin
    from certopt.model.functions import sinh as sinh
    from certopt.model.functions import sqrt as sqrt
    from certopt.model.functions import tan as tan
    from certopt.model.functions import tanh as tanh
    from certopt.optimize import maximize as maximize
    from certopt.optimize import minimize as minimize
    from certopt.optimize import solve as solve
    from certopt.problem import Problem as Problem
    from certopt.result import Progress as Progress
    from certopt.result import Result as Result
    from certopt.swarm_result import SwarmResult as SwarmResult
    from certopt.swarming import swarm as swarm
    from certopt.verification import Verdict as Verdict
    from certopt.verification import check as check

__version__ = "0.1.0"

# The module that holds each public name. A name that maps to itself is that module.
_HOMES = {
    "CertoptError": "errors",
    "Comparison": "comparison.outcome",
    "Constraint": "model.expression",
    "Enclosure": "evaluation",
    "Expression": "model.expression",
    "Problem": "problem",
    "Progress": "result",
    "Result": "result",
    "SwarmResult": "swarm_result",
    "Verdict": "verification",
    "acos": "model.functions",
    "acosh": "model.functions",
    "asin": "model.functions",
    "asinh": "model.functions",
    "atan": "model.functions",
    "atan2": "model.functions",
    "atanh": "model.functions",
    "benchmarks": "benchmarks",
    "check": "verification",
    "compare": "comparison.runs",
    "const": "model.expression",
    "cos": "model.functions",
    "cosh": "model.functions",
    "e": "model.expression",
    "enclose": "evaluation",
    "erf": "model.functions",
    "evaluate": "evaluation",
    "exp": "model.functions",
    "load": "formats",
    "log": "model.functions",
    "maximize": "optimize",
    "maximum": "model.functions",
    "minimize": "optimize",
    "minimum": "model.functions",
    "pi": "model.expression",
    "scipy_method": "interop.scipy_method",
    "sin": "model.functions",
    "sinh": "model.functions",
    "solve": "optimize",
    "sqrt": "model.functions",
    "swarm": "swarming",
    "tan": "model.functions",
    "tanh": "model.functions",
    "testing": "testing",
    "variable": "formats.bounds",
    "variables": "formats.bounds",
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
