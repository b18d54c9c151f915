"""Checking a whole certificate: the model, the witness, and each lemma in turn."""

import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from fractions import Fraction
from typing import Any, BinaryIO, NamedTuple

from certopt.checker.cover import check_cover
from certopt.checker.methods.base import Replay
from certopt.checker.methods.combination import learn
from certopt.checker.methods.table import METHODS
from certopt.checker.operations import OPERATIONS
from certopt.checker.pool import Pools
from certopt.checker.reading import LATER, Invalid, Reader, require
from certopt.checker.reduction.steps import check_reduction
from certopt.checker.statement import Statement
from certopt.checker.subject import Subject
from certopt.checker.witness import check_witness
from certopt.runtime.errors import CertoptError

# What Python raises when data has the wrong shape or type.
_MALFORMED = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError)
_HEADER_KEYS = {"model", "eq_tol", "lower", "upper", "witness", "nodes", "constraints"}
_HEADER_KEYS |= {"substitutions", "box", "precision", "lemmas", "cover", "words", "reduction"}
_LEMMA_KEYS = {"node", "constraints", "bound", "method", "terms"}


class Proved(NamedTuple):
    statement: Statement
    header: dict[str, Any]
    # How many steps rest on each rule.
    used: Counter[str]


def verify(
    file: BinaryIO,
    model: dict[str, Any] | None,
    eq_tol: Fraction | None,
    engine: str,
    pools: Pools,
    progress: Callable[[float], None],
) -> Proved:
    """Returns what is proved, or raises `Invalid`.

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
            used = _check_proof(statement, reader, engine == "fast", pools, progress)
        except Invalid as failure:
            note = " (its precision is past the limit for a file of its size, and was lowered)"
            raise Invalid(f"{failure}{note * statement.is_short_of_bits}") from None
    except CertoptError:
        raise
    except (*_MALFORMED, zlib.error, MemoryError) as error:
        raise Invalid(
            f"the file is malformed ({type(error).__name__}: {str(error)[:100]})"
        ) from None
    return Proved(statement, reader.header, used)


def _require_known(keys: set[str], version: int) -> None:
    """Version 2 may grow, and what a checker does not know might change a file's meaning."""
    if keys and version > 1:
        raise Invalid(f"this checker has no key {min(keys)[:20]!r}{LATER}")


def _read_statement(reader: Reader) -> Statement:
    header = reader.header
    # These are how the checker's own processes learn what the header alone cannot tell them.
    require(not header.keys() & {"true_bounds", "file_bytes"}, "the header has a reserved key")
    _require_known(header.keys() - _HEADER_KEYS, reader.version)
    require(type(header["words"]) is int, "the number of words is not an integer")
    header["file_bytes"] = reader.allowance.file_bytes
    if reader.version == 1:
        header.pop("reduction", None)
    statement = Statement(header)
    for op, _, _ in statement.graph.nodes:
        require(OPERATIONS[op].since <= reader.version, f"this version has no operation {op!r}")
    for lemma in header["lemmas"]:
        method, name = METHODS.get(lemma["method"]), str(lemma["method"])[:20]
        if method is None or method.since > reader.version:
            who, note = ("checker", LATER) if reader.version > 1 else ("version", "")
            raise Invalid(f"this {who} has no method {name!r}{note}")
        _require_known(lemma.keys() - _LEMMA_KEYS - method.keys, reader.version)
    return statement


def _check_proof(
    statement: Statement,
    reader: Reader,
    is_quick: bool,
    pools: Pools,
    progress: Callable[[float], None],
) -> Counter[str]:
    header, used = reader.header, Counter[str]()
    witness = check_witness(statement, header["witness"], reader.version)
    statement.check_box()

    def tick() -> None:
        progress(min(1.0, reader.words_read / max(1, header["words"])))

    @contextmanager
    def replaying(own_header: dict[str, Any]) -> Iterator[Replay]:
        with closing(pools(own_header, tick)) as pool:
            yield Replay(reader, pool, is_quick, used)

    with replaying(header) as replay:
        _check_lemmas(statement, replay)
    if header.get("cover") is not None:
        listings = check_cover(statement, header, witness, replaying)
        statement.minimizers = listings if header["cover"]["listed"] else None
    reader.finish()
    return used


def _check_lemmas(statement: Statement, replay: Replay) -> None:
    lemmas = replay.reader.header["lemmas"]
    require(len(lemmas) <= 16 + 2 * len(set(statement.numbers)), "there are too many lemmas")
    conclusion = Subject(statement, lemmas[-1])
    reduction = replay.reader.header.get("reduction")
    statement.check_rewriting(lemmas[-1]["node"] if reduction is None else reduction["objective"])
    claim, is_void = statement.least, any(lo > hi for lo, hi in statement.rewritten.box)
    if reduction is not None and not is_void:
        claim = check_reduction(statement, reduction, conclusion.roots[0])
    require(conclusion.bound >= claim, "the lemmas prove less than is claimed")
    if is_void:
        return
    for replay.lemma, lemma in enumerate(lemmas):
        s = Subject(statement, lemma)
        METHODS[lemma["method"]].prove(s, replay)
        learn(s, replay)
