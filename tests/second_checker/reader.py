"""From bytes to a well-formed certificate. Nothing here is about whether its claims are true."""

import hashlib
import json
import math
import re
import struct
import zlib
from dataclasses import dataclass
from fractions import Fraction

from second_checker.errors import Invalid, Unsupported, need
from second_checker.expressions import Graph
from second_checker.intervals import JUMPS

Number = Fraction | float  # a float is infinite

_UNARY = """neg powi abs sqrt exp log xlogx sin cos tan asin acos atan
    sinh cosh tanh asinh acosh atanh erf erfc gamma lgamma sinc floor ceil sign"""
ARITY = {
    **dict.fromkeys(["const", "var", "pi"], 0),
    **dict.fromkeys(_UNARY.split(), 1),
    **dict.fromkeys(["add", "sub", "mul", "div", "pow", "pown", "max", "min", "atan2"], 2),
    "less_than": 2,
    "equal": 2,
    "where": 3,
}
_VERSION_2 = ("pown", "erfc", "gamma", "lgamma", "sinc", "where", *JUMPS)
_HEADER_KEYS = """model eq_tol lower upper witness nodes constraints substitutions
    box precision lemmas cover words"""
_LEMMA_KEYS = "node constraints bound method terms"


@dataclass
class Variable:
    lo: int | None
    hi: int | None
    integer: bool


@dataclass
class Witness:
    point: list[Fraction | str]
    precision: int


@dataclass
class Lemma:
    node: int
    bound: Number
    method: str
    terms: list[int]


class Words:
    def __init__(self, data: bytes) -> None:
        need(len(data) % 8 == 0, "the words end in the middle of one")
        self._words, self._next = struct.unpack(f"<{len(data) // 8}d", data), 0
        need(all(map(math.isfinite, self._words)), "a word is not finite")

    @property
    def left(self) -> int:
        return len(self._words) - self._next

    def take(self, count: int) -> tuple[float, ...]:
        need(count <= self.left, "the words end too soon")
        self._next += count
        return self._words[self._next - count : self._next]

    def whole(self, least: float, most: float) -> int:
        (word,) = self.take(1)
        need(word.is_integer() and least <= word <= most, "a code, count or index is out of range")
        return int(word)


@dataclass
class Certificate:
    model: Graph
    variables: list[Variable]
    f: int  # the function that is minimized, in the model
    lower: Number
    upper: Number
    least: Number
    most: Number
    witness: Witness | None
    rewritten: Graph
    box: list[tuple[float, float]]
    precision: int
    lemmas: list[Lemma]
    words: Words


def unpack(data: bytes) -> tuple[int, dict, bytes]:
    """The version, the header and the bytes of the words."""
    need(hashlib.sha256(data[:-32]).digest() == data[-32:], "the digest is wrong")
    first, _, middle = data[:-32].partition(b"\n")
    need(re.fullmatch(rb"certopt certificate [12]", first), "the first line is unknown")
    stream = zlib.decompressobj()
    contents = stream.decompress(middle, 2**21 + 256 * len(data))
    need(stream.eof and not stream.unused_data, "not one zlib stream of a sensible size")
    line, feed, words = contents.partition(b"\n")
    need(feed, "the header does not end")

    def refuse(text):
        raise Invalid(f"{text} is not an integer")

    header = json.loads(line.decode(), parse_float=refuse, parse_constant=refuse)
    return int(first[-1:]), _typed(header, dict), words


def read(data: bytes) -> Certificate:
    try:
        return _certificate(*unpack(data))
    except (KeyError, ValueError, OverflowError, RecursionError, zlib.error) as error:
        raise Invalid(f"the file is malformed: {error!r}") from error


def number(text: object) -> Number:
    if text in ("inf", "-inf"):
        return float(text)
    parts = re.fullmatch(r"(-?[0-9a-fA-F]+)/(0*[1-9a-fA-F][0-9a-fA-F]*)", _typed(text, str))
    need(parts and len(text) <= 100_000, "a number is malformed")
    return Fraction(int(parts[1], 16), int(parts[2], 16))


def _typed(value, kind: type):
    need(type(value) is kind, f"expected {kind.__name__}, not {type(value).__name__}")
    return value


def _finite(text: object) -> Fraction:
    return _typed(number(text), Fraction)


def _pick(places, index):
    need(0 <= _typed(index, int) < len(places), "an index is out of range")
    return places[index]


def _rows(rows) -> list[list]:
    return [_typed(row, list) for row in _typed(rows, list)]


def _graph(entries, version: int, variables: int) -> tuple[Graph, list[int]]:
    """The graph, and the node that each entry became."""
    graph, places = Graph(), []
    for operation, arguments, value in _rows(entries):
        need(ARITY.get(_typed(operation, str)) == len(_typed(arguments, list)), "a bad operation")
        need(version > 1 or operation not in _VERSION_2, f"{operation} needs version 2")
        if operation == "const":
            value = _finite(value)
        elif operation == "var":
            value = _pick(range(variables), value)
        elif operation == "powi":
            need(abs(_typed(value, int)) <= 10**6, "an exponent is too large")
        else:
            value = None
        places.append(graph.node(operation, *(_pick(places, a) for a in arguments), value=value))
    return graph, places


def _witness(entry, variables: list[Variable]) -> Witness | None:
    if entry is None:
        return None
    for key in ("unknowns", "equations", "radii", "inverse"):
        need(_typed(entry, dict)[key] == [], f"a witness has {key}, but there is no constraint")
    point = [c if c in ("lo", "hi") else _finite(c) for c in _typed(entry["point"], list)]
    for c, variable in zip(point, variables, strict=True):
        need(c not in ("lo", "hi") or getattr(variable, c) is not None, "a witness at no bound")
    return Witness(point, _typed(entry["precision"], int))


def _lemma(entry, version: int, places: list[int]) -> Lemma:
    keys = set(_typed(entry, dict))
    need(version == 1 or keys <= set(_LEMMA_KEYS.split()), "a lemma has an unknown key")
    need(entry["method"] in ("tree", "combination", "cells"), "a method is unknown")
    need(entry["constraints"] == [], "a lemma has a constraint, but the model has none")
    terms = [_pick(places, term) for term in _typed(entry["terms"], list)]
    return Lemma(_pick(places, entry["node"]), number(entry["bound"]), entry["method"], terms)


def _certificate(version: int, header: dict, words: bytes) -> Certificate:
    need(version == 1 or set(header) <= set(_HEADER_KEYS.split()), "the header has an unknown key")
    model = _typed(header["model"], dict)
    if _typed(model["constraints"], list) or _typed(header["constraints"], list):
        raise Unsupported("constraints")
    if header.get("cover") is not None:
        raise Unsupported("a cover")
    need(header["substitutions"] == [], "a substitution, but there is no constraint")
    tolerance = _finite(header["eq_tol"])
    need(tolerance >= 0 and float(tolerance) == tolerance, "eq_tol is negative, or not a double")

    rows = _rows(model["variables"])
    graph, places = _graph(model["nodes"], version, len(rows))
    variables = []
    for _, lo, hi, integer in rows:
        ends = [None if end is None else _pick(places, end) for end in (lo, hi)]
        need(not any(end is not None and graph.varies[end] for end in ends), "a bound varies")
        variables.append(Variable(*ends, _typed(integer, bool)))
    need(len({_typed(row[0], str) for row in rows}) == len(rows), "two variables share a name")

    f = _pick(places, model["objective"])
    least, most = lower, upper = number(header["lower"]), number(header["upper"])
    need(model["sense"] in ("min", "max"), "the sense is unknown")
    if model["sense"] == "max":
        f, least, most = graph.node("neg", f), -upper, -lower

    sides = [[float.fromhex(_typed(end, str)) for end in side] for side in _rows(header["box"])]
    box = [(lo, hi) for lo, hi in sides]
    need(len(box) == len(rows), "the box has the wrong number of sides")
    need(all(lo < math.inf and hi > -math.inf for lo, hi in box), "a side of the box is malformed")

    rewritten, places = _graph(header["nodes"], version, len(rows))
    lemmas = [_lemma(entry, version, places) for entry in _typed(header["lemmas"], list)]
    need(lemmas, "there is no lemma")
    if any(lemma.method == "cells" for lemma in lemmas):
        raise Unsupported("the method cells")
    witness, bits = _witness(header["witness"], variables), _typed(header["precision"], int)
    claims = lower, upper, least, most
    return Certificate(
        graph, variables, f, *claims, witness, rewritten, box, bits, lemmas, Words(words)
    )
