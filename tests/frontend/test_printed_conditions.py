"""Conditions through `print`, `load` and `pickle`."""

import operator
import pickle
import random
from fractions import Fraction

import pytest
from model_values import exact_value_at

import certopt as co
from certopt.certificate.description import describe_model, read_model
from certopt.frontend.expressions import conditions
from certopt.frontend.expressions.printing import model_text
from certopt.frontend.text.printed import read_printed_model
from certopt.model.flat import Condition, Model, Variable
from certopt.model.graph import Graph
from certopt.primitives.table import PRIMITIVES
from certopt.reference.exact import rational_values

x, y = co.variable("x", -9, 9), co.variable("y", -9, 9)


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        (co.where((x <= 4) & (y > x), x, -y), "where(x <= 4 & x < y, x, -y)"),
        (co.where((x > 0) | (y >= 1) | (x != y), 1, 2), "where(x > 0 | y >= 1 | x != y, 1, 2)"),
        (((x < 0) | (y < 0)) & (x == 1), "((x < 0 | y < 0) & x == 1)"),
        (~((x < 0) & (y >= x)), "(x >= 0 | y < x)"),
        (5 * (x > 1) - (y <= 0), "5*(x > 1) - (y <= 0)"),
        (((x > 0) ^ (y > 0)) & (x < y), "(((x > 0) != (y > 0)) & x < y)"),
        (co.where(x > 0, co.log(x) < 1, False), "(x > 0 and log(x) < 1)"),
        (~co.where(x <= 0, True, co.log(x) < 1), "~(x <= 0 or log(x) < 1)"),
        (co.where(x, co.floor(y), co.sign(x)), "where(x != 0, floor(y), sign(x))"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_conditions_are_shown_as_people_write_them(expression, text):
    assert repr(expression) == text
    assert str(co.Problem(expression)).split("\n")[1].strip() == text


def tree(model, root):
    """A node as a number that is the same for the same formula in any graph."""
    found = {}
    for number in model.graph.reachable([root]):
        op, args, value = model.graph.nodes[number]
        found[number] = hash((op, *(found[arg] for arg in args), repr(value)))
    return found[root]


def random_expression(rng, steps):
    relations = [operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne]
    connectives = [
        operator.and_,
        operator.or_,
        operator.xor,
        conditions.and_then,
        conditions.or_else,
    ]
    arithmetic = [operator.add, operator.sub, operator.mul, operator.mod, operator.floordiv]
    numbers, truths = [x, y], [co.const(x > 0), co.const(x <= y)]

    def one(pool):
        return rng.choice(pool[-rng.choice([2, 99]) :])

    def number():
        return rng.choice([one(numbers), one(numbers), one(truths), co.const(rng.randint(-1, 2))])

    for _ in range(steps):
        truths.append(co.const(rng.choice(relations)(one(numbers), number())))
        truths.append(rng.choice(connectives)(one(truths), one(truths)))
        truths.append(rng.choice([~one(truths), co.where(one(truths), one(truths), one(truths))]))
        numbers.append(rng.choice(arithmetic)(number(), one(numbers)))
        numbers.append(co.where(one(truths), number(), number()))
    return numbers[-1] + truths[-1]


def test_what_python_builds_reads_back_as_the_same_graph():
    rng, named = random.Random(1), 0
    for _ in range(150):
        objective, body = (random_expression(rng, rng.choice([1, 2, 4, 12])) for _ in range(2))
        model = co.Problem(objective, constraints=body <= 1)._model
        text = model_text(model)
        again = read_printed_model(text, "model")
        assert [tree(again, r) for r in again.roots] == [tree(model, r) for r in model.roots], text
        named += "\nwhere\n" in text
    assert named > 10


def random_model(rng):
    """As a certificate may state it: nothing is folded, and anything may be a test."""
    graph = Graph()
    names = rng.sample(["x", "where", "and", "or", "not", "sign", "floor(1)", "t1", "over"], 2)
    nodes = [graph.constant(Fraction(k, 2)) for k in (0, 1, 2, 4, -3)]
    nodes += map(graph.variable, range(2))
    operations = ["less_than", "equal", "where", "mul", "not", "and", "or"] * 3
    operations += ["add", "sub", "div", "neg", "floor", "ceil", "sign", "min"]
    for _ in range(rng.choice([2, 5, 12, 60])):
        op = rng.choice(operations)
        a, b, c = (rng.choice(nodes[-rng.choice([2, 4, 99]) :]) for _ in range(3))
        op, args = {
            "not": ("sub", (graph.one, a)),
            "and": ("where", (a, b, graph.zero)),
            "or": ("where", (a, graph.one, b)),
        }.get(op) or (op, (a, b, c)[: PRIMITIVES[op].arity])
        nodes.append(graph.add(op, args))
    variables = tuple(Variable(name, None, None, False) for name in names)
    constraints = tuple(Condition(rng.choice(nodes), False) for _ in range(3))
    return Model(graph, variables, nodes[-1], constraints, "min")


def exact_roots(model, point):
    known = rational_values(model.graph.nodes, range(len(model.graph)), point)
    return [known.get(root) for root in model.roots]


def test_any_graph_reads_back_with_its_values_and_its_domain():
    rng, seen = random.Random(2), set()
    for _ in range(500):
        model = random_model(rng)
        text = model_text(read_model(describe_model(model)))
        again = read_printed_model(text, "model")
        for _ in range(4):
            point = [Fraction(rng.randint(-4, 4), rng.choice([1, 4])) for _ in range(2)]
            values = exact_roots(model, point)
            assert exact_roots(again, point) == values, text
            seen.update(values)
    assert {None, 0, 1, Fraction(1, 4)} <= seen


def test_a_test_that_is_no_condition_leaves_a_power_its_domain():
    graph = Graph()
    base, test = graph.variable(0), graph.variable(1)
    power = graph.add("pow", (base, graph.add("where", (test, graph.one, graph.constant(2)))))
    variables = tuple(Variable(name, None, None, False) for name in "xy")
    text = model_text(Model(graph, variables, power, (), "min"))
    assert "powr(x, where(y >= 0.5, 1, 2))" in text


def test_a_call_is_not_taken_for_a_variable():
    graph = Graph()
    root = graph.add("add", (graph.add("floor", (graph.one,)), graph.variable(0)))
    model = Model(graph, (Variable("floor(1)", None, None, False),), root, (), "min")
    assert exact_value_at(read_printed_model(model_text(model), "model"), 5) == 6


def test_deep_conditions_read_back():
    deep = co.const(x > 0)
    for k in range(1500):
        deep = (y < k) | ((x > -k) & deep)
    model = co.Problem(deep)._model
    again = read_printed_model(model_text(model), "model")
    assert tree(again, again.objective) == tree(model, model.objective)


def test_a_problems_objective_is_still_a_condition():
    objective = co.Problem((x > 0) | (y >= 1)).objective
    assert repr(co.where(~objective, 1, 2)) == "where(x <= 0 & y < 1, 1, 2)"


def test_conditions_survive_pickling():
    used = x <= 1
    problem = co.Problem(co.where(used, x, y))
    things = used, (x > 0) | (y > 0), co.const(co.const(1) < 2), problem
    comparison, joined, true, again = pickle.loads(pickle.dumps(things))
    assert repr(~comparison & ~joined) == "(x > 1 & (x <= 0 & y <= 0))"
    assert repr(true & true) == "1"
    assert str(again) == str(problem)
