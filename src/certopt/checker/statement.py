"""What a header claims, read strictly, and the parts of the proof that need no search."""

import math
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from certopt.checker.allowance import Allowance
from certopt.checker.calculus import Graph
from certopt.checker.equivalence import Forms, require_same
from certopt.checker.reading import index, number, rational, require, whole
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.decorations import DEFINED
from certopt.reference.ends import INF, MINUS_INF, ZERO, Interval, from_doubles, from_ratio, less
from certopt.reference.exact import enclose_exactly

MOST_PRECISION = 2**17


def enclose(value: Fraction | float, precision: int) -> Interval:
    """Exact for a number of at most `precision` bits."""
    if isinstance(value, float):
        return from_doubles(value, value)
    return from_ratio(value.numerator, value.denominator, precision)


class UserModel:
    """A model's nodes within a graph; `objective` is what is minimised."""

    def __init__(self, graph: Graph, model: dict[str, Any], variables: list[int]) -> None:
        numbers = graph.read(model["nodes"], variables)

        def node(place: Any) -> int:
            return numbers[index(place, len(numbers), "a node")]

        self.maximising = {"min": False, "max": True}[model["sense"]]
        self.objective = node(model["objective"])
        if self.maximising:
            self.objective = graph("neg", self.objective)
        self.constraints = [node(place) for place, _ in model["constraints"]]
        self.equality = [{"<=": False, "==": True}[kind] for _, kind in model["constraints"]]
        self.names = [name for name, *_ in model["variables"]]
        self.ends = [
            [end if end is None else node(end) for end in v[1:3]] for v in model["variables"]
        ]
        self.integer = [flag for _, _, _, flag in model["variables"]]
        require(all(type(name) is str for name in self.names), "a variable's name is not text")
        require(len(set(self.names)) == len(self.names), "two variables have one name")
        require(
            all(type(flag) is bool for flag in self.integer), "an integer flag is not a boolean"
        )
        self.finite_ends = [end for pair in self.ends for end in pair if end is not None]
        require(not any(graph.varies[end] for end in self.finite_ends), "a bound is not constant")

    def ranges(self, eq_tol: Fraction) -> list[Interval]:
        slack = from_doubles(-float(eq_tol), float(eq_tol))
        return [slack if equality else (MINUS_INF, ZERO) for equality in self.equality]

    def signature(self, forms: Forms) -> dict[str, Any]:
        (objective, *constraints), needs = forms.of([self.objective, *self.constraints])
        ends = dict(zip(self.finite_ends, forms.of(self.finite_ends)[0], strict=True))
        sides = [tuple(end if end is None else ends[end] for end in pair) for pair in self.ends]
        return {
            "sense": self.maximising,
            "objective": objective,
            "bounds or integers": set(zip(self.names, sides, self.integer, strict=True)),
            "constraints": set(zip(constraints, self.equality, strict=True)),
            "domain": needs,
        }


class Domain(NamedTuple):
    """Where a problem's points lie."""

    constraints: list[int]
    box: list[tuple[float, float]]
    integers: frozenset[int]


class Statement:
    def __init__(self, header: dict[str, Any]) -> None:
        self.n = len(header["model"]["variables"])
        self.graph = graph = Graph(self.n, Allowance(header["file_bytes"]))
        # The rewritten nodes come first, so that they keep the order in which they were written.
        self.numbers = graph.read(header["nodes"], graph.variable)
        self._header = header
        self.is_cover = "true_bounds" in header
        # For each independent part of a cover: its variables, and its boxes (checker/cover.py).
        self.minimizers: list[Any] | None = None
        self.model = model = UserModel(graph, header["model"], graph.variable)
        self.lower, self.upper = number(header["lower"]), number(header["upper"])
        # The bounds on what is minimised.
        self.least, self.most = (
            (-self.upper, -self.lower) if model.maximising else (self.lower, self.upper)
        )
        self._most_bits = graph.allowance.precision(op for op, _, _ in graph.nodes)
        # Whether some part of the proof is checked with fewer bits than it asks for.
        self.is_short_of_bits = False
        self.precision = self.bits(header["precision"], 1, "the precision") + 75
        self.eq_tol = rational(header["eq_tol"])
        require(self.eq_tol >= 0 and self.eq_tol == float(self.eq_tol), "eq_tol is out of range")
        stated = list(zip(model.constraints, model.ranges(self.eq_tol), strict=True))
        # Each constraint of the rewritten model restates one of the user's, or a variable's bound.
        self._sources = [
            stated[index(k, len(stated), "a constraint")]
            if kind == "constraint"
            else self._bound(kind, k)
            for _, kind, k in header["constraints"]
        ]
        self.ranges = [allowed for _, allowed in self._sources]
        # A substituted variable stands for the value of one of the user's constraints.
        self._substituted = {
            index(i, self.n, "a variable"): stated[index(j, len(stated), "a constraint")]
            for i, j in header["substitutions"]
        }
        require(not any(model.integer[i] for i in self._substituted), "an integer is substituted")
        constraints = [place for place, _, _ in header["constraints"]]
        integers = [i for i, flag in enumerate(model.integer) if flag]
        # The lemmas are about the second, which differs only after a reduction.
        self.rewritten = self.searched = self._domain(constraints, header["box"], integers)
        if (reduction := header.get("reduction")) is not None:
            self.searched = self._domain(*(reduction[key] for key in Domain._fields))

    def _domain(self, constraints: list[Any], sides: list[Any], integers: list[Any]) -> Domain:
        box = [(float.fromhex(lo), float.fromhex(hi)) for lo, hi in sides]
        require(len(box) == self.n, "the box has the wrong number of sides")
        require(all(lo < math.inf and hi > -math.inf for lo, hi in box), "the box is no box")
        require(
            len(constraints) == len(self.ranges), "a reduction changes the number of constraints"
        )
        whole_ones = frozenset(index(i, self.n, "a variable") for i in integers)
        return Domain([self.node(place) for place in constraints], box, whole_ones)

    @property
    def relaxation(self) -> float:
        """By how much equalities are relaxed: 0 if there are none."""
        return float(self.eq_tol) if any(self.model.equality) else 0.0

    def node(self, place: Any) -> int:
        return self.numbers[index(place, len(self.numbers), "a node")]

    def bits(self, stated: Any, least: int, what: str) -> int:
        bits = whole(stated, least, MOST_PRECISION, what)
        self.is_short_of_bits |= bits > self._most_bits
        return min(bits, self._most_bits)

    def _bound(self, kind: str, i: Any) -> tuple[int, Interval]:
        (lo, hi), x = self.model.ends[i := index(i, self.n, "a variable")], self.graph.variable[i]
        above, below = {"lo": (lo, x), "hi": (x, hi)}[kind]
        return self.graph("sub", above, below), (MINUS_INF, ZERO)

    def bounds(self, precision: int) -> list[tuple[Interval, Interval]]:
        """An enclosure of each end of each variable."""
        order = self.graph.order(self.model.finite_ends)
        values, decoration = enclose_exactly(
            self.graph.nodes, order, [], precision, self.model.finite_ends
        )
        require(decoration <= DEFINED, "a bound is not defined")
        return [
            (
                (MINUS_INF,) * 2 if lo is None else values[lo],
                (INF,) * 2 if hi is None else values[hi],
            )
            for lo, hi in self.model.ends
        ]

    @cached_property
    def edges(self) -> list[tuple[Interval, Interval]]:
        """Where a minimizer need not be stationary: on the box's faces, or in a cover the user's."""
        if self.is_cover:
            return self.bounds(self.precision)
        return [(from_doubles(lo, lo), from_doubles(hi, hi)) for lo, hi in self.searched.box]

    def tighten(self, least: Fraction | float, most: Fraction | float) -> None:
        """Take in further bounds on what is minimised, which the caller has proved."""
        self.least, self.most = max(self.least, least), min(self.most, most)
        self.lower, self.upper = (
            (-self.most, -self.least) if self.model.maximising else (self.least, self.most)
        )

    def check_box(self) -> None:
        """The box that the lemmas cover holds every point within the user's bounds."""
        a = Arithmetic(self.precision)
        for i, (lo, hi) in enumerate(self.bounds(max(self.precision, 128))):
            least, most = from_doubles(*self.rewritten.box[i])
            needed = self._substituted[i][1] if i in self._substituted else (lo[0], hi[1])
            if self.model.integer[i]:
                needed = a.whole((lo[0], INF))[0], a.whole((MINUS_INF, hi[1]))[1]
            require(
                not less(needed[0], least) and not less(most, needed[1]), "the box is too small"
            )

    def check_rewriting(self, objective: Any) -> None:
        """The rewritten model is defined, and has the same values, wherever the user's is."""
        meanings = [self._substituted.get(i, (x,))[0] for i, x in enumerate(self.graph.variable)]
        numbers = self.graph.read(self._header["nodes"], meanings)
        places = [objective, *(place for place, _, _ in self._header["constraints"])]
        stated = [self.model.objective, *(node for node, _ in self._sources)]
        given = [*self.model.constraints, *self.model.finite_ends]
        require_same(
            self.graph, [*stated, *given], [*(numbers[int(place)] for place in places), *given]
        )

    def check_same_model(self, other: dict[str, Any]) -> None:
        names = [name for name, *_ in other["variables"]]
        require(
            sorted(names) == sorted(self.model.names),
            "it is about another model: the variables differ",
        )
        nodes = dict(zip(self.model.names, self.graph.variable, strict=True))
        self.graph.make_room(len(other["nodes"]))
        given = UserModel(self.graph, other, [nodes[name] for name in names])
        if vars(given) == vars(self.model):
            return
        forms = Forms(self.graph)
        theirs = given.signature(forms)
        for part, ours in self.model.signature(forms).items():
            require(ours == theirs[part], f"it is about another model, with a different {part}")
