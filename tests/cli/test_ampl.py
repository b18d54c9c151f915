"""The AMPL solver protocol: from real Pyomo, and on files directly."""

import math
import os
import sysconfig

import pytest
from model_files import binary_nl

from certopt.cli import main

pyo = pytest.importorskip("pyomo.environ")
Condition = pyo.TerminationCondition


@pytest.fixture
def solver(monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    return pyo.SolverFactory("certopt", options={"workers": 1})


def model_of(objective, bounds=(-2, 2), constraint=None, sense="minimize"):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=bounds)
    model.cost = pyo.Objective(expr=objective(model.x), sense=getattr(pyo, sense))
    if constraint:
        model.limit = pyo.Constraint(expr=constraint(model.x))
    return model


def test_pyomo_gets_values_and_bounds(solver, tmp_path):
    model = pyo.ConcreteModel()
    # The .nl file lists nonlinear variables first, so this order is not the file's.
    model.n = pyo.Var(domain=pyo.Integers, bounds=(0, 10))
    model.z = pyo.Var(bounds=(0, 7))
    model.x = pyo.Var(bounds=(0, 3))
    model.gain = pyo.Objective(expr=model.n + model.z + pyo.sin(model.x), sense=pyo.maximize)
    model.limit = pyo.Constraint(expr=2 * model.n + model.z / 7 <= 6.5)
    model.certopt_lower = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.certopt_upper = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    certificate = tmp_path / "a proof.cert"
    assert solver.available()
    results = solver.solve(model, options={"atol": 1e-9, "certificate": str(certificate)})
    assert pyo.check_optimal_termination(results)
    assert "as the client wrote it" in results.solver.message
    values = model.n.value, model.z.value, model.x.value
    assert values == pytest.approx((2, 7, math.pi / 2), abs=1e-4)
    lower, upper = model.certopt_lower[model.gain], model.certopt_upper[model.gain]
    assert lower <= 10 <= upper <= lower + 1e-9
    assert main(["check", str(certificate), "--workers", "1"]) == 0


def test_pyomo_gets_the_minimum_at_a_jump(solver):
    model = model_of(lambda x: pyo.Expr_if(IF=x >= 1, THEN=x - 3, ELSE=x**2) + pyo.ceil(x))
    model.x.setlb(-0.5)
    assert pyo.check_optimal_termination(solver.solve(model))
    assert (model.x.value, pyo.value(model.cost)) == (1, -1)


def test_pyomo_survives_a_solution_without_a_point(solver):
    model = model_of(lambda x: x, constraint=lambda x: x**2 >= 5)
    assert solver.solve(model).solver.termination_condition == Condition.infeasible
    assert model.x.value is None


def answer(model, folder, *options):
    """Pyomo writes the model and reads the solution, with the command run in this process."""
    model.write(str(folder / "stub.nl"))
    assert main([str(folder / "stub"), "-AMPL", "workers=1", *options]) == 0
    from pyomo.opt import ReaderFactory

    return ReaderFactory("sol")(str(folder / "stub.sol")).solver


def with_two_objectives():
    model = model_of(lambda x: x)
    model.other = pyo.Objective(expr=model.x**2)
    return model


def wavy(x):
    return pyo.sin(5 * x) + x**2


@pytest.mark.parametrize(
    ("model", "options", "code", "condition"),
    [
        (model_of(wavy), [], 0, Condition.optimal),
        (model_of(wavy), ["time_limit=0"], 400, Condition.maxIterations),
        (model_of(wavy), ["memory_limit=0"], 401, Condition.maxIterations),
        (model_of(wavy), ["atol=0", "progress=False"], 403, Condition.maxIterations),
        (model_of(lambda x: x**3, (None, 0)), [], 300, Condition.unbounded),
        (model_of(lambda x: 1 / x, (0, 1), sense="maximize"), [], 300, Condition.unbounded),
        (model_of(wavy, (1, 0)), [], 200, Condition.infeasible),
        (model_of(pyo.floor), [], 0, Condition.optimal),
        (with_two_objectives(), [], 500, Condition.internalSolverError),
    ],
)
def test_termination_conditions(model, options, code, condition, tmp_path):
    reply = answer(model, tmp_path, *options)
    assert (reply.id, reply.termination_condition) == (code, condition)


def test_arguments_override_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("certopt_options", 'seed = 3  bound="auto" wantsol=1 time_limit 0')
    assert answer(model_of(wavy), tmp_path).id == 400
    assert answer(model_of(wavy), tmp_path, "time_limit=inf").id == 0


@pytest.mark.parametrize(
    ("option", "cause"),
    [("tol=1", "unknown option"), ("seed=a", "cannot be 'a'"), ("atol", "needs a value"),
     ("atol=-1", "negative")],
)  # fmt: skip
def test_a_bad_option_leaves_no_solution(option, cause, tmp_path, capsys):
    model_of(wavy).write(str(tmp_path / "stub.nl"))
    assert main([str(tmp_path / "stub.nl"), "-AMPL", option]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "stub.sol").exists()


def test_a_cut_binary_file_is_a_failure_that_repeats_the_header(tmp_path):
    (tmp_path / "stub.nl").write_bytes(b"b3 1 3 0 1e-07\n 2 1 1 0 0\n\x00\xff")
    assert main([str(tmp_path / "stub"), "-AMPL"]) == 0
    message, numbers = (tmp_path / "stub.sol").read_text().split("\n\nOptions\n")
    assert "ends too soon" in message
    assert " ".join(numbers.split()) == "5 1 3 0 1 0 2 0 1e-07 objno 0 500"


def test_the_binary_form_is_solved(tmp_path):
    (tmp_path / "stub.nl").write_bytes(binary_nl())
    assert main([str(tmp_path / "stub"), "-AMPL"]) == 0
    assert "objno 0 0\n" in (tmp_path / "stub.sol").read_text()
