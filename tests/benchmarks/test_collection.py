import math

import numpy as np
import pytest
from model_values import value_at, values_at
from shared_data import shared

import certopt as co
from certopt.benchmarks.minima import ACCURACY, known_minimum

MINIMIZERS = {
    "sphere": (0, 0),
    "rosenbrock": (1, 1),
    "rastrigin": (0, 0),
    "griewank": (0, 0),
    "schaffer-f6": (0, 0),
    "eggholder": (512, 404.231805),
    "rana": (-488.632577, 512),
    "michalewicz": (2.20290552, math.pi / 2),
    "goldstein-price": (0, -1),
    "six-hump-camel": (0.08984201, -0.7126564),
    "shekel": (4.00074653, 4.00059293, 3.9996634, 3.9995098),
    "hartmann": (0.20168951, 0.15001069, 0.47687397, 0.27533243, 0.31165162, 0.65730053),
    "siam-4": (-0.02440308, 0.21061243),
    "keane": (1.60086, 0.75 / 1.60086),
    "shubert": (-7.08350641, 4.85805688),
    "himmelblau": (3, 2),
}


@pytest.mark.parametrize("name", co.benchmarks.names())
def test_known_minimum_is_reached(name):
    value = value_at(co.benchmarks.get(name), *MINIMIZERS[name])
    assert abs(value - known_minimum(name)) <= ACCURACY


@pytest.mark.parametrize(
    ("name", "n", "file"),
    [
        ("keane", 3, "keane-3"),
        ("michalewicz", 10, "michalewicz-10"),
        ("rastrigin", 5, "rastrigin5"),
    ],
)
def test_formula_agrees_with_the_minibex_model(name, n, file):
    point = np.linspace(0.4, 2.9, n)
    expected = values_at(co.load(shared(f"minibex/box/{file}.bch")), point)
    assert values_at(co.benchmarks.get(name, n), point) == pytest.approx(expected)


def test_shift_moves_the_function_and_not_the_box():
    problem = co.benchmarks.get("rosenbrock", 3, shift=[1, "0.5", -2])
    assert value_at(problem, 2, 1.5, -1) == 0
    assert problem.bounds.tolist() == [[-100, 100]] * 3
    assert value_at(co.benchmarks.get("griewank", 4, shift=7), 7, 7, 7, 7) == 0


def test_names_and_aliases():
    assert [entry.name for entry in co.benchmarks.listing()] == co.benchmarks.names()
    assert str(co.benchmarks.get("Schaffer_F6")) == str(co.benchmarks.get("schaffer"))
    assert len(co.benchmarks.get("hartmann-6").names) == 6
    assert known_minimum("Egg-Holder", 6) is None


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (("nothing",), "unknown benchmark"),
        (("shekel", 3), "has 4 variables"),
        (("rosenbrock", 1), "2 or more"),
        (("sphere", 2.5), "positive integer"),
        (("sphere", 10**9), "limit"),
        (("sphere", 2, [1, 2, 3]), "shift has 3 values"),
        (("sphere", 2, math.nan), "NaN"),
    ],
)
def test_bad_requests(args, message):
    with pytest.raises(co.CertoptError, match=message):
        co.benchmarks.get(*args)
