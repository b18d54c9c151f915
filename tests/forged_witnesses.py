"""False witnesses without an inverse. Only the first has a feasible point in its box."""

from dataclasses import dataclass, field

from certificate_files import Certificate

import certopt as co
from certopt.certificate.description import number_text


@dataclass(frozen=True)
class ForgedWitness:
    reason: str
    constraints: list[str]
    # Of x and y. The first constraints are the equations, one for each unknown.
    point: tuple[float, float]
    unknowns: list[int]
    implied: list = field(default_factory=list)
    radius: float = 0.125
    version: int = 2

    def certificate(self, folder):
        problem = co.Problem("x + y", {"x": (-4, 4), "y": (-4, 4)}, constraints=self.constraints)
        certificate = Certificate(folder, problem, atol=100, time_limit=0.05)
        certificate.first_line = b"certopt certificate %d\n" % self.version
        witness = {
            "point": list(map(number_text, self.point)),
            "precision": 128,
            "unknowns": self.unknowns,
            "equations": list(range(len(self.unknowns))),
            "radii": [number_text(self.radius)] * len(self.unknowns),
            "inverse": None,
            "implied": [[j, [[k, number_text(m)] for k, m in terms]] for j, terms in self.implied],
        }
        certificate.header |= {"lower": "-inf", "upper": number_text(9), "witness": witness}
        return certificate


NONE, UNDETERMINED, CONTRADICTED = "no solution is proved", "do not determine", "contradict"
FORGED_WITNESSES = {
    "in version 1": ForgedWitness("this version", ["x^2 == 1"], (1, 0), [0], version=1),
    "root below": ForgedWitness(NONE, ["x^2 == 1"], (2, 0), [0]),
    "root above": ForgedWitness(NONE, ["x^2 == 9"], (2, 0), [0]),
    "slope at the centre": ForgedWitness(NONE, ["exp(x) == 0.01"], (0, 0), [0], radius=1),
    "zero pivot": ForgedWitness("pivot", ["x + y == 0", "x + y == 1"], (0, 0), [0, 1]),
    "one unknown twice": ForgedWitness("not square", ["x == 0", "x == 0.01"], (0, 0), [0, 0]),
    "forward": ForgedWitness(NONE, ["x == 0.1", "y == 9*x"], (0, 0), [0, 1]),
    "backward": ForgedWitness(NONE, ["x == 9*y", "y == 0.1"], (0, 0), [0, 1]),
    "fill": ForgedWitness(NONE, ["x + y == 0", "x + 1.01*y == 0.01"], (0, 0), [0, 1]),
    "over a jump": ForgedWitness("undefined", ["x + sign(x)/99 == 1/999"], (0, 0), [0]),
    "cites itself": ForgedWitness("not solved", ["x == 1", "y == 1"], (1, 0), [0], [(1, [(1, 1)])]),
    "terms left": ForgedWitness(UNDETERMINED, ["x == 1", "2*x == 1"], (1, 0), [0], [(1, [(0, 1)])]),
    "above": ForgedWitness(CONTRADICTED, ["x == 1", "x <= 0.99"], (1, 0), [0], [(1, [(0, 1)])]),
    "below": ForgedWitness(CONTRADICTED, ["x == 1", "x == 1.01"], (1, 0), [0], [(1, [(0, 1)])]),
    "one node, two ranges": ForgedWitness(
        "violates", ["x == 1", "x - 2 <= 0", "x - 2 == 0"], (1, 0), [0], [(1, [(0, 1)])]
    ),
    "no constant": ForgedWitness(UNDETERMINED, ["x == 1", "x <= 0.9"], (1, 0), [0], [(1, [])]),
    "reciprocal": ForgedWitness(UNDETERMINED, ["x == 2", "1/x == 2"], (2, 0), [0], [(1, [(0, 1)])]),
    "cube": ForgedWitness(UNDETERMINED, ["x^2 == 4", "x^3 == 4"], (2, 0), [0], [(1, [(0, 1)])]),
}
