"""The bare IEEE 1788 test vectors that apply to our operations, read in place."""

import math
import re
from collections import defaultdict
from functools import cache

from operations import Operation
from shared_data import shared

from certopt.primitives.table import PRIMITIVES

ENTIRE = (-math.inf, math.inf)
FORWARD = {op: Operation(op) for op in PRIMITIVES if op not in ("abs_slope", "powi", "xlogx")}
FORWARD |= {
    "sqr": Operation("powi", 2),
    "recip": Operation("powi", -1),
    "pown": Operation("powi"),
    "intersection": Operation("meet"),
}
REVERSE = [name + form for name in ("sqr", "abs", "pown", "cosh") for form in ("Rev", "RevBin")]
REVERSE += ["mulRev", "mulRevTen", "mulRevToPair"]
_VECTOR = re.compile(r"^\s*(\w+) ((?:\[[^]]*\]\s*)+)(-?\d+)?\s*=\s*((?:\[[^]]*\]\s*)+);", re.M)


def _end(text):
    """A decimal stands for the nearest double, as in the suites that the vectors came from."""
    return float.fromhex(text) if "x" in text.lower() else float(text)


def _intervals(text):
    named = {"empty": None, "entire": ENTIRE}
    bodies = [body.replace(" ", "") for body in re.findall(r"\[([^]]*)\]", text)]
    return [
        named[body] if body in named else (_end(body.split(",")[0]), _end(body.split(",")[-1]))
        for body in bodies
    ]


@cache
def vectors():
    """By name, then by exponent: (arguments, expected pieces). No engine takes an empty set."""
    found = defaultdict(lambda: defaultdict(list))
    for file in sorted(shared("itf1788").glob("*.itl")):
        text = re.sub(r"/\*.*?\*/", "", file.read_text(), flags=re.S)
        for name, arguments, k, expected in _VECTOR.findall(text):
            if (name in FORWARD or name in REVERSE) and "nai" not in arguments:
                box = _intervals(arguments)
                if None not in box:
                    pieces = [piece for piece in _intervals(expected) if piece]
                    found[name][int(k) if k else None].append((box, pieces))
    return found
