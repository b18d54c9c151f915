"""Each solver behind one call: a problem and the settings in, an enclosure out."""

import math
import operator
import re
import subprocess
import tempfile
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from convex_problems import NAMES, convex_problem

import certopt as co


class Settings(NamedTuple):
    gap: float
    eq_tol: float
    seconds: float


class Answer(NamedTuple):
    solved: bool
    lower: float = -math.inf
    upper: float = math.inf
    note: str = ""


# A model file, or a built-in or convex problem's name, size and shift.
Source = Path | tuple[str, int | None, tuple[str, ...] | None]
_OPERATORS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "abs": abs,
    "pow": operator.pow,
    "powi": operator.pow,
}


def read(source: Source) -> co.Problem:
    if not isinstance(source, Path):
        name, n, _ = source
        return convex_problem(name, n) if n and name in NAMES else co.benchmarks.get(*source)
    return _box_qp(source) if source.suffix == ".in" else co.load(source)


def _box_qp(path: Path) -> co.Problem:
    """The file has n, then c, then Q, and asks for the maximum of ½xᵀQx + cᵀx on [0, 1]ⁿ."""
    size, *numbers = path.read_text().split()
    n, terms = int(size), list[str]()
    for k, text in enumerate(numbers):
        if float(text):
            terms.append(f"({text})*x{k % n}" + (f"*x{k // n - 1}/2" if k >= n else ""))
    return co.Problem(" + ".join(terms), {f"x{i}": (0, 1) for i in range(n)}, sense="max")


def translate(
    problem: co.Problem, variables: Sequence[Any], functions: Mapping[str, Any]
) -> tuple[Any, list[tuple[Any, bool]]]:
    """The objective to minimise, and each constraint with whether it is an equality.

    They are as the user wrote them: none of certopt's rewriting is passed on.
    """
    model, values = problem._model, dict[int, Any]()
    table = _OPERATORS | dict(functions)
    for number in model.graph.reachable(model.roots):
        op, args, value = model.graph.nodes[number]
        operands = [values[arg] for arg in args] + [value] * (op == "powi")
        if op == "var":
            values[number] = variables[value]
        elif not args:
            values[number] = math.pi if op == "pi" else float(Fraction(*value))
        elif all(isinstance(operand, (int, float)) for operand in operands):
            plain = _OPERATORS | {"min": min, "max": max}
            values[number] = (plain.get(op) or getattr(math, op))(*operands)
        elif op in table:
            values[number] = table[op](*operands)
        else:
            raise NotImplementedError(f"no {op}")
    objective = values[model.objective]
    constraints = [(values[condition.node], condition.equality) for condition in model.conditions]
    return objective if problem.sense == "min" else table["neg"](objective), constraints


def _variables(problem: co.Problem) -> list[tuple[float, float, bool]]:
    integers = set(problem.integers)
    pairs = zip(problem.names, problem.bounds.tolist(), strict=True)
    return [(lo, hi, name in integers) for name, (lo, hi) in pairs]


def certopt(source: Source, settings: Settings) -> Answer:
    gap, eq_tol, seconds = settings
    result = co.solve(
        read(source), atol=gap, rtol=gap, eq_tol=eq_tol, time_limit=seconds, workers=1
    )
    ends = (result.lower, result.upper) if result.sense == "min" else (-result.upper, -result.lower)
    return Answer(result.status in ("certified", "infeasible"), *ends, result.status)


def scip(source: Source, settings: Settings) -> Answer:
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    if isinstance(source, Path) and source.suffix == ".nl":
        # With its own reader and its default tolerances, which is how it does best.
        model.readProblem(str(source))
    else:
        _state_for_scip(model, read(source), settings.eq_tol)
    limits = {"absgap": settings.gap, "gap": settings.gap, "time": settings.seconds}
    model.setParams({f"limits/{name}": limit for name, limit in limits.items()})
    model.optimize()
    sign = 1 if model.getObjectiveSense() == "minimize" else -1
    ends = (sign * model.getDualbound(), sign * model.getPrimalbound())
    lower, upper = (end if abs(end) < 1e20 else end * math.inf for end in ends)
    status = model.getStatus()
    return Answer(status in ("optimal", "gaplimit", "infeasible"), lower, upper, status)


def _state_for_scip(model: Any, problem: co.Problem, eq_tol: float) -> None:
    import pyscipopt

    variables = [
        model.addVar(lb=max(lo, -1e20), ub=min(hi, 1e20), vtype="I" if integer else "C")
        for lo, hi, integer in _variables(problem)
    ]
    functions = {name: getattr(pyscipopt, name) for name in ("sqrt", "exp", "log", "sin", "cos")}
    functions |= {
        "tan": lambda x: pyscipopt.sin(x) / pyscipopt.cos(x),
        "min": lambda x, y: (x + y - abs(x - y)) / 2,
        "max": lambda x, y: (x + y + abs(x - y)) / 2,
        "pow": lambda x, y: x**y if isinstance(y, float) else pyscipopt.exp(y * pyscipopt.log(x)),
    }
    objective, constraints = translate(problem, variables, functions)
    # SCIP's objective must be linear.
    value = model.addVar(lb=None)
    model.addCons(objective <= value)
    model.setObjective(value)
    for g, equality in constraints:
        model.addCons(g == 0 if equality else g <= 0)
    if constraints:
        model.setParam("numerics/feastol", max(eq_tol, 1e-9))


def maingo(source: Source, settings: Settings) -> Answer:
    import maingopy as m

    problem = read(source)
    names = "sqrt exp log sin cos tan asin acos atan sinh cosh tanh erf min max pow"
    functions = {name: getattr(m, name) for name in names.split()} | {"abs": m.fabs, "powi": m.pow}

    class Model(m.MAiNGOmodel):
        def get_variables(self) -> list[Any]:
            # MAiNGO needs finite bounds.
            return [
                m.OptimizationVariable(
                    m.Bounds(max(lo, -1e8), min(hi, 1e8)),
                    m.VT_INTEGER if integer else m.VT_CONTINUOUS,
                )
                for lo, hi, integer in _variables(problem)
            ]

        def evaluate(self, variables: Sequence[Any]) -> Any:
            found = m.EvaluationContainer()
            found.objective, constraints = translate(problem, variables, functions)
            found.eq = [g for g, equality in constraints if equality]
            found.ineq = [g for g, equality in constraints if not equality]
            return found

    model = Model()
    solver, slack = m.MAiNGO(model), max(settings.eq_tol, 1e-9)
    options = {
        "epsilonA": settings.gap,
        "epsilonR": settings.gap,
        "deltaEq": slack,
        "deltaIneq": slack,
        "maxTime": math.ceil(settings.seconds),
        "loggingDestination": m.LOGGING_NONE,
        "writeResultFile": False,
    }
    for name, value in options.items():
        solver.set_option(name, value)
    status = solver.solve()
    if status == m.INFEASIBLE:
        return Answer(True, math.inf, math.inf, status.name)
    if status not in (m.GLOBALLY_OPTIMAL, m.FEASIBLE_POINT):
        return Answer(False, note=status.name)
    ends = solver.get_final_LBD(), solver.get_objective_value()
    return Answer(status == m.GLOBALLY_OPTIMAL, *ends, status.name)


def _minibex(problem: co.Problem) -> str:
    def text(operand: Any) -> str:
        return f"({operand!r})" if isinstance(operand, (int, float)) else operand

    def written(form: str) -> Callable[..., str]:
        return lambda *operands: form.format(*map(text, operands))

    signs = {"add": "+", "sub": "-", "mul": "*", "div": "/", "pow": "^", "powi": "^"}
    forms = {op: f"({{}}{sign}{{}})" for op, sign in signs.items()} | {"neg": "(-{})"}
    unary = "abs sqrt exp sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"
    forms |= {op: op + "({})" for op in unary.split()} | {"log": "ln({})"}
    forms |= {op: op + "({},{})" for op in ("min", "max", "atan2")}
    names = [f"x{i}" for i in range(len(problem.names))]
    objective, constraints = translate(problem, names, {op: written(f) for op, f in forms.items()})
    lines, rows = (
        ["variables"],
        [f"{g} {'=' if equality else '<='} 0;" for g, equality in constraints],
    )
    for name, (lo, hi, integer) in zip(names, _variables(problem), strict=True):
        lines.append(f"{name} in [{lo!r},{hi!r}];".replace("inf", "oo"))
        rows += [f"integer({name});"] * integer
    lines.append(f"minimize {objective};")
    return "\n".join([*lines, "constraints", *rows, "end"] if rows else lines) + "\n"


def ibexopt(source: Source, settings: Settings) -> Answer:
    with tempfile.TemporaryDirectory() as folder:
        if not (isinstance(source, Path) and source.suffix != ".nl"):
            text, source = _minibex(read(source)), Path(folder, "model.bch")
            source.write_text(text)
        gap, eq_tol, seconds = settings
        flags = [f"--abs-eps-f={gap}", f"--rel-eps-f={gap}", f"--eps-h={eq_tol}", f"-t{seconds}"]
        command = ["ibexopt", *flags, "-o", Path(folder, "out.cov"), source]
        printed = subprocess.run(
            command, capture_output=True, text=True, timeout=seconds + 1
        ).stdout
    if "infeasible problem" in printed:
        return Answer(True, math.inf, math.inf, "infeasible")
    found = re.search(r"f\* in\s*\[(.*),(.*)\]", printed)
    ends = map(float, found.groups()) if found else (-math.inf, math.inf)
    solved = "optimization successful" in printed
    return Answer(solved, *ends, "success" if solved else "stopped")


SOLVERS = {"certopt": certopt, "IbexOpt": ibexopt, "MAiNGO": maingo, "SCIP": scip}
