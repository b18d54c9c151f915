"""Checking a whole certificate: the model, the witness, and each lemma in turn."""

import math
import zlib
from collections.abc import Callable
from contextlib import closing
from fractions import Fraction
from functools import partial, reduce
from typing import Any, BinaryIO

from certopt.checker import tree
from certopt.checker.cells import check_cells
from certopt.checker.cover import check_cover
from certopt.checker.equivalence import require_same
from certopt.checker.operations import OPERATIONS
from certopt.checker.pool import Pool, Pools
from certopt.checker.reading import Invalid, Reader, require
from certopt.checker.statement import Statement, enclose
from certopt.checker.subject import Subject
from certopt.checker.witness import check_witness
from certopt.reference.decorations import EMPTY
from certopt.reference.ends import ENTIRE, INF, MINUS_INF, Interval, from_doubles, greatest, least
from certopt.runtime.errors import CertoptError

# What Python raises when data has the wrong shape or type.
_MALFORMED = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError)
# Where each node's values lie, by the constraints that were assumed. Reversed ends mean nowhere.
_Known = dict[int, dict[frozenset[int], Interval]]


def verify(
    file: BinaryIO,
    model: dict[str, Any] | None,
    eq_tol: Fraction | None,
    pools: Pools,
    progress: Callable[[float], None],
) -> tuple[Statement, dict[str, Any]]:
    """Returns the statement that is proved, with its header, or raises `Invalid`.

    It must be about `model`, and relax equalities by no more than `eq_tol`, where these are given.
    """
    try:
        reader = Reader(file)
        statement = _read_statement(reader)
        if model is not None:
            statement.check_same_model(model)
        if eq_tol is not None and statement.relaxation > eq_tol:
            raise Invalid(
                f"it relaxes equalities to |h| <= {statement.relaxation!r}, "
                f"which is more than eq_tol = {float(eq_tol)!r}"
            )
        try:
            _check_proof(statement, reader, pools, progress)
        except Invalid as failure:
            note = " (its precision is past the limit for a file of its size, and was lowered)"
            raise Invalid(f"{failure}{note * statement.is_short_of_bits}") from None
    except CertoptError:
        raise
    except (*_MALFORMED, zlib.error, MemoryError) as error:
        raise Invalid(
            f"the file is malformed ({type(error).__name__}: {str(error)[:100]})"
        ) from None
    return statement, reader.header


def _read_statement(reader: Reader) -> Statement:
    header = reader.header
    # These are how the checker's own processes learn what the header alone cannot tell them.
    require(not header.keys() & {"true_bounds", "file_bytes"}, "the header has a reserved key")
    header["file_bytes"] = reader.allowance.file_bytes
    statement = Statement(header)
    for op, _, _ in statement.graph.nodes:
        require(OPERATIONS[op].since <= reader.version, f"this version has no operation {op!r}")
    return statement


def _check_proof(
    statement: Statement, reader: Reader, pools: Pools, progress: Callable[[float], None]
) -> None:
    header = reader.header
    witness = check_witness(statement, header["witness"])
    statement.check_box()

    def tick() -> None:
        progress(min(1.0, reader.words_read / max(1, header["words"])))

    with closing(pools(header, tick)) as pool:
        _check_lemmas(statement, reader, pool)
    if header.get("cover") is not None:
        listings = check_cover(statement, reader, witness, pools, tick)
        statement.minimizers = listings if header["cover"]["listed"] else None
    reader.finish()


def _check_lemmas(statement: Statement, reader: Reader, pool: Pool) -> None:
    lemmas = reader.header["lemmas"]
    require(len(lemmas) <= 16 + 2 * len(set(statement.numbers)), "there are too many lemmas")
    conclusion = Subject(statement, lemmas[-1])
    statement.check_rewriting(lemmas[-1]["node"])
    require(conclusion.bound >= statement.least, "the lemmas prove less than is claimed")
    if any(lo > hi for lo, hi in statement.box):
        return
    proved: _Known = {}
    for k, lemma in enumerate(lemmas):
        s = Subject(statement, lemma)
        if s.bound == -math.inf:
            pass
        elif lemma["method"] == "tree":
            for _ in pool.map(k, s, tree.discharge, tree.obligations(s, reader)):
                pass
        else:
            total = reduce(partial(s.graph, "add"), s.terms)
            require_same(s.graph, s.roots[:1], [total])
            if lemma["method"] == "cells":
                check_cells(s, reader, partial(pool.map, k, s))
            else:
                require(lemma["method"] == "combination", "unknown method of proof")
                _check_combination(s, total, proved)
        _learn(s, proved)


def _learn(s: Subject, known: _Known) -> None:
    node, at_least = s.roots[0], (enclose(s.bound, s.a.precision)[0], INF)
    op, args, _ = s.graph.nodes[node]
    holders = {node: at_least}
    if op == "neg":
        holders[args[0]] = s.a.neg(at_least)
    for number, holder in holders.items():
        own = known.setdefault(number, {})
        lo, hi = own.get(key := frozenset(s.constraints), ENTIRE)
        own[key] = greatest(lo, holder[0]), least(hi, holder[1])


def _check_combination(s: Subject, root: int, known: _Known) -> None:
    """The natural extension, with each node cut down to what earlier lemmas say of it."""
    a, nodes, assumed = s.a, s.graph.nodes, set(s.constraints)
    box: Any = {i: from_doubles(*side) for i, side in zip(s.variables, s.domain, strict=True)}
    values: dict[int, Any] = {}
    for number in s.order([root]):
        a.evaluate(nodes, [number], box, values)
        for holder in (h for needs, h in known.get(number, {}).items() if needs <= assumed):
            values[number] = a.meet(values[number], holder)
            if holder[0] == INF or holder[1] == MINUS_INF or a.decoration == EMPTY:
                return
    require(
        a.decoration == EMPTY or s.reaches(values[root]), "the parts do not add up to the bound"
    )
