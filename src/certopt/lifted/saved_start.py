"""A tree's start as records of a checkpoint, and back.

It holds the lifting that its run searched, so the boxes stay valid however the lifting changes
between releases. As with other records, only what the kernels need to be safe is checked.
"""

import json
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from certopt.lifted.start import Start
from certopt.model.lifting.columns import NONE, Relation
from certopt.primitives.table import PRIMITIVES
from certopt.relaxations.lifted.layout import (
    AT_UPPER,
    CURVE_ROWS,
    FIRST_POINT,
    POINTS,
    PRODUCT_ROWS,
)
from certopt.relaxations.lifted.program import Program
from certopt.relaxations.lifted.rows import Rows
from certopt.tree.open_boxes import Record
from certopt.tree.saved_records import Inconsistent, require_consistent

# Each array's type and its number of axes, in the order in which they are saved.
_ARRAYS = {"lifting": ("|i1", 1), "starts": ("<i8", 1), "index": ("<i8", 1), "value": ("<f8", 1)}
_ARRAYS |= {"limits": ("<f8", 2), "codes": ("<f8", 1), "box": ("<f8", 2), "flags": ("|i1", 1)}
_ARRAYS |= {"integers": ("<i8", 1), "levels": ("<f8", 1), "script": ("<f8", 1), "warm": ("<f8", 1)}


def start_records(start: Start) -> Iterator[Record]:
    program = start.program
    text = json.dumps([program.description, program.terms], separators=(",", ":")).encode()
    own = program.box, program.flags, program.integers, np.array([program.constant, start.cutoff])
    arrays = np.frombuffer(text, np.int8), *program.rows, *own, start.script, start.warm
    return zip(_ARRAYS, arrays, strict=True)


def read_start(records: Iterator[Record], n: int, nodes: int) -> Start:
    """For a problem in n variables, whose graph has this many nodes. It takes just its own records."""
    arrays: list[Any] = []
    for name, layout in _ARRAYS.items():
        found, array = next(records, ("", np.empty(0)))
        require_consistent(found == name and (array.dtype.str, array.ndim) == layout, name)
        require_consistent(not np.isnan(array).any(), name)
        arrays.append(array.copy())
    text, *matrix, box, flags, integers, levels, script, warm = arrays
    rows, width = Rows(*matrix), len(flags)
    try:
        description, terms = json.loads(text.tobytes())
        relations = [_relation(width, *given) for given in description["relations"]]
        stated, (constant, cutoff) = len(description["rows"]), levels.tolist()
        require_consistent(
            all(type(node) is int and 0 <= node < nodes for node in terms), "lifting"
        )
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError):
        raise Inconsistent("its lifting cannot be read") from None
    require_consistent(box.shape == (2, width) and width >= n and (box[0] <= box[1]).all(), "box")
    require_consistent(_are_rows(rows, width), "index")
    require_consistent(((integers >= 0) & (integers < width)).all(), "integers")
    require_consistent(_is_warm(warm, relations, width + rows.size), "warm")
    program = Program(rows, constant, relations, box, flags, integers, stated, description, terms)
    return Start(program, script, cutoff, warm)


def _relation(width: int, op: str, w: int, z: int, y: int, text: str, v: int) -> Relation:
    k: Any = Fraction(*(int(part, 16) for part in text.split("/")))
    is_known = op in ("mul", "pow", "powi") or (PRIMITIVES[op].arity == 1 and PRIMITIVES[op].shape)
    in_range = all(type(j) is int and NONE <= j < width for j in (w, z, y, v))
    if not (is_known and in_range and NONE not in (w, z, y if op == "mul" else 0) and abs(k) < 1e6):
        raise ValueError
    return Relation(op, w, z, y, k if op == "pow" else int(k), v)


def _are_rows(rows: Rows, width: int) -> bool:
    starts, index, value, limits, codes = rows
    if not (len(starts) - 1 == rows.size > 0 and limits.shape == (2, rows.size)):
        return False
    is_sparse = starts[0] == 0 and starts[-1] == len(index) == len(value)
    return bool(
        is_sparse
        and ((rows.lengths >= 0) & (rows.lengths <= width) & (codes >= 0)).all()
        and ((index >= 0) & (index < width) & np.isfinite(value)).all()
    )


def _is_warm(warm: np.ndarray, relations: list[Relation], size: int) -> bool:
    curves = sum(relation.op != "mul" for relation in relations)
    size += CURVE_ROWS * curves + PRODUCT_ROWS * (len(relations) - curves)
    basis = warm[curves * (POINTS - FIRST_POINT) :].view(np.uint8)
    return size <= len(basis) < size + 8 and bool((basis <= AT_UPPER).all())
