"""The problems of the checkpoints in `fixtures/`, and random models that never change."""

import random

from hard_problems import dense

import certopt as co

PROBLEMS = {
    "tree": lambda: co.Problem(*dense(4)),
    "cells": lambda: co.benchmarks.get("eggholder", 4),
    "parts": lambda: co.benchmarks.get("shubert", 3),
    "scales": lambda: co.Problem("-x^3/(exp(x) - 1)", {"x": (0, None)}),
    "reduced": lambda: co.Problem("x/y + y/x", dict.fromkeys("xy", (0, None))),
    "substituted": lambda: co.Problem(
        "z",
        {"x": (-3, 3), "y": (-3, 3), "w": (-3, 3), "z": (-50, None)},
        constraints=[
            "2*z == sin(3*x*y) + x*x + x*w + cos(4*y*w) + y - y/2",
            "x*y + w*w + w*w >= 1",
        ],
    ),
}


def rewritable_problems():
    """Rich in like terms, repeated factors, logarithms and objectives that hide in a constraint."""
    rng = random.Random(0)
    shapes = [
        "({} + {})",
        "({} - {})",
        "({}*{})",
        "({}/{})",
        "({0}*log({0}))",
        "((x + {0})^(x + {0}))",
    ]
    shapes += ["(-{})", "({})^2", "({})^0.5", "sin({})", "({0}*log(3*{0}/{1}))", "({0} - {0}*{1})"]

    def formula(depth):
        if not depth:
            return rng.choice(["x", "y", "x", "y", "2", "0.1", "0"])
        return rng.choice(shapes).format(*(formula(rng.choice(range(depth))) for _ in range(2)))

    for _ in range(300):
        bounds = {"x": (0, 2), "y": (1, 3), "z": rng.choice([(None, None), (-9, 9)])}
        hidden = f"3*z {rng.choice(['==', '>='])} x + {formula(3)}"
        objective = rng.choice(["z", f"z + {formula(2)}", formula(4)])
        sense = rng.choice(["min", "max"])
        yield co.Problem(objective, bounds, constraints=[hidden, f"y <= {formula(2)}"], sense=sense)
