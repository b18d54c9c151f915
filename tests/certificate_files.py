"""Taking certificates apart, and packing them again with a correct digest."""

import hashlib
import json
import math
import zlib
from unittest import mock

import numpy as np

import certopt as co
from certopt.certificate.description import number_text
from certopt.certificate.writer import FIRST_LINE, packed
from certopt.checker import engines
from certopt.checker.lifted import curves


def sealed(content):
    return content + hashlib.sha256(content).digest()


def variables(n):
    return [["var", [], i] for i in range(n)]


def header(nodes, f, bound, side=(0.0, 1.0), constraints=(), **lemma):
    """For a lower bound on a node list as it stands, with no rewriting and no witness."""
    n = sum(op == "var" for op, _, _ in nodes)
    ends, nodes = [], list(nodes)
    for end in side:
        ends.append(len(nodes) if math.isfinite(end) else None)
        nodes += [["const", [], number_text(end)]] if math.isfinite(end) else []
    own = {"node": f, "constraints": list(range(len(constraints))), "bound": number_text(bound)}
    return {
        "model": {
            "sense": "min",
            "nodes": nodes,
            "variables": [[f"x{i}", *ends, False] for i in range(n)],
            "objective": f,
            "constraints": [[node, "<="] for node in constraints],
        },
        "nodes": nodes,
        "constraints": [[node, "constraint", j] for j, node in enumerate(constraints)],
        "box": [[end.hex() for end in side]] * n,
        "lemmas": [own | {"method": "tree", "terms": []} | lemma],
        **{"lower": number_text(bound), "upper": "inf", "eq_tol": "0/1", "witness": None},
        **{"substitutions": [], "precision": 53, "words": 0},
    }


def check_on_both(path, problem=None):
    """Even a single step goes to the quick arithmetic, and then, if that fails, to mpmath.

    So a file is rejected only if both reject it.
    """
    with (
        mock.patch.object(engines, "FEWEST_QUICK_ROWS", 1),
        mock.patch.object(curves, "_FEWEST_QUICK", 1),
    ):
        return co.check(path, problem, workers=1)


def check_on_mpmath(path):
    return co.check(path, engine="mpmath", workers=1)


class Certificate:
    def __init__(self, folder, problem, **options):
        self.path = folder / "run.cert"
        self.result = co.solve(problem, certificate=self.path, workers=1, **options)
        self.original = self.path.read_bytes()
        self.restore()

    def restore(self):
        self.first_line = self.original[: len(FIRST_LINE)]
        header, _, words = zlib.decompress(self.original[len(FIRST_LINE) : -32]).partition(b"\n")
        self.header, self.words = json.loads(header), np.frombuffer(words, "<f8").copy()

    def claim(self, lower, words=None):
        """State another lower bound and no upper one; with `words`, as one tree."""
        self.header |= {"lower": number_text(lower), "upper": "inf", "witness": None}
        self.header["lemmas"][-1]["bound"] = number_text(lower)
        if words is not None:
            constraints = list(range(len(self.header["constraints"])))
            tree = {"method": "tree", "terms": [], "constraints": constraints}
            self.header["lemmas"] = [self.header["lemmas"][-1] | tree]
            self.words = np.array(words, dtype=float)
        return self

    def check_bytes(self, content, problem=None):
        self.path.write_bytes(content)
        return check_on_both(self.path, problem)

    def content(self):
        return b"".join(packed(self.header, [self.words], self.first_line))

    def check(self, problem=None):
        return self.check_bytes(self.content(), problem)
