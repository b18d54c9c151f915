"""Random Python programs that branch. Their arithmetic is exact on floats at multiples of ½."""

import random

PRELUDE = """
import math
from math import floor

import numpy as np


class Box:
    def __init__(self, value):
        self.value = value

    def add(self, change):
        if change > 1:
            self.value += change
            return self.value
        self.value -= 1
        return change


def clamp(t, most=2):
    if t < -most:
        return -most
    elif t > most:
        return most
    return t
"""
VARIABLES = 3


class Writer:
    def __init__(self, seed, size):
        self.rng, self.budget = random.Random(seed), size

    def pick(self, *makers):
        return self.rng.choice(makers)()

    def atom(self):
        index = self.rng.randrange(VARIABLES)
        return self.rng.choice(
            [f"x[{index}]"] * 5
            + ["a", "b", "t", "box.value", f"row[{index}]", f"alias[{index}]", f"grid[{index}]"]
            + ["table['k']", str(self.rng.randrange(-4, 5) / 2), "1"]
        )

    def number(self, depth=2):
        if not depth:
            return self.atom()
        choice, n, c = (
            self.rng.choice,
            lambda: self.number(depth - 1),
            lambda: self.condition(depth - 1),
        )
        return self.pick(
            self.atom,
            self.atom,
            lambda: f"({n()} {choice('+-')} {n()})",
            lambda: f"({n()} * {self.atom()})",
            lambda: f"({n()} if {c()} else {n()})",
            lambda: f"{choice(['min', 'max'])}({n()}, {n()})",
            lambda: (
                f"{choice(['abs', 'round', 'int', 'float', 'floor', 'math.ceil', 'clamp', 'np.sign'])}({n()})"
            ),
            lambda: f"({n()} {choice(['%', '//'])} {choice(['2', '-1', '0.5'])})",
            lambda: f"(2 * ({c()}))",
            lambda: f"({n()} {choice(['and', 'or'])} {n()})",
            lambda: f"sum(u {choice('+-')} 1 for u in x if u {self.relation()} {n()})",
            lambda: f"max([u for u in row if u {self.relation()} {n()}], default=0)",
            lambda: f"sorted([{n()}, {n()}, {n()}])[{self.rng.randrange(3)}]",
            lambda: f"min([({n()}, 1), ({n()}, -1)])[1]",
            lambda: f"(lambda u: u if u {self.relation()} a else b)({n()})",
            lambda: f"box.add({n()})",
            lambda: f"bump({n()})",
            lambda: f"float(np.where({n()} {self.relation()} 0, {n()}, {n()}))",
            lambda: f"row[int({c()})]",
            lambda: choice(["len(kept)", "sum(kept)", "grid.sum()", "len(label)"]),
        )

    def relation(self):
        return self.rng.choice(["<", "<=", ">", ">=", "==", "!="])

    def condition(self, depth=1):
        def comparison():
            return f"{self.number(depth)} {self.relation()} {self.number(0)}"

        if not depth:
            return comparison()
        return self.pick(
            comparison,
            comparison,
            lambda: f"{comparison()} {self.relation()} {self.atom()}",
            lambda: (
                f"({self.condition(depth - 1)} {self.rng.choice(['and', 'or'])} {self.condition(depth - 1)})"
            ),
            lambda: f"(not {comparison()})",
            lambda: (
                f"{self.rng.choice(['any', 'all'])}(u {self.relation()} {self.atom()} for u in x)"
            ),
            lambda: f"{self.atom()} in (0, 1)",
            lambda: "label == 'yes'",
        )

    def block(self, in_loop, may_leave=False):
        lines = []
        for _ in range(self.rng.randint(1, 3)):
            lines += self.statement(in_loop)
        if may_leave and self.rng.random() < 0.4:
            ways = [f"return {self.number()}"] * 2 + ["break", "continue"] * 2 * in_loop
            lines.append(self.rng.choice([*ways, "raise ValueError('no')", "return math.inf"]))
        return ["    " + line for line in lines]

    def statement(self, in_loop):
        self.budget -= 1
        rng, index = self.rng, self.rng.randrange(VARIABLES)
        if self.budget < 0 or rng.random() < 0.5:
            places = ["a", "b", "box.value", f"row[{index}]", f"alias[{index}]", f"grid[{index}]"]
            target = rng.choice([*places, "table['k']", "view[0]"])
            return [
                self.pick(
                    *[lambda: f"{target} {rng.choice(['=', '+=', '-='])} {self.number()}"] * 6,
                    lambda: f"a, b = b, {self.number()}",
                    lambda: f"kept.append({self.number()})",
                    lambda: f"label = {rng.choice(['yes', 'no', 'never'])!r}",
                    lambda: f"grid {rng.choice(['+=', '= grid -'])} {self.atom()}",
                    lambda: rng.choice(["alias = row", "alias = list(row)", "row.reverse()"]),
                    lambda: f"math.sqrt({self.atom()} + 1)",
                )
            ]
        if rng.random() < 0.25:
            head = rng.choice(["for t in x:", "for t in range(2):", "for t in list(kept):"])
            return [head, *self.block(True)] + (
                ["else:", *self.block(in_loop)] * (rng.random() < 0.3)
            )
        lines = [f"if {self.condition()}:", *self.block(in_loop, True)]
        if rng.random() < 0.3:
            lines += [f"elif {self.condition()}:", *self.block(in_loop, True)]
        return lines + (["else:", *self.block(in_loop, True)] if rng.random() < 0.5 else [])


def program(seed, size):
    """The text of a module with a function `f`."""
    writer = Writer(seed, size)
    start = [
        "a, b, t, label = x[0], 1, 0, 'no'",
        "row, kept, table, box = list(x), [], {'k': x[1]}, Box(x[2])",
        "alias, grid = row, np.zeros(3)",
        "view = grid[1:]",
        "def bump(change):",
        "    nonlocal b",
        "    b = b + change if change > 0 else -b",
        "    return b",
    ]
    body = []
    while writer.budget > 0:
        body += writer.statement(False)
    end = "return a + 2*b + 3*box.value + row[0] - alias[1] + grid[1] + 5*table['k'] + sum(kept)"
    return PRELUDE + "\n\ndef f(x):\n" + "".join(f"    {line}\n" for line in [*start, *body, end])
