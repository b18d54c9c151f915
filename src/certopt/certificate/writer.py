"""Writing a certificate file: docs/certificates.md is the specification."""

import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

from certopt.certificate.description import describe_model, describe_nodes, number_text
from certopt.certificate.lemmas import Lemma, Restatement
from certopt.certificate.scratch import release
from certopt.certificate.steps import Floats
from certopt.model.flat import Model
from certopt.model.reduction.reduction import Reduction
from certopt.model.substitution import Reformulation
from certopt.primitives.table import PRIMITIVES
from certopt.runtime.atomic import replace_atomically, with_digest

_FIRST_LINE = b"certopt certificate %d\n"
FIRST_LINE = _FIRST_LINE % 1
_WORDS_AT_ONCE = 2**17


@dataclass(frozen=True)
class Proof:
    model: Model
    eq_tol: float
    lower: float
    upper: float
    witness: dict[str, Any] | None
    # The rewritten model, the box (2 × n) that the lemmas cover, and the search's precision.
    rewritten: Reformulation
    box: Floats
    precision: int
    lemmas: Sequence[Lemma]
    # The `cover` section, its words, and the first version of the format that can hold them.
    cover: dict[str, Any] | None = None
    cover_words: Sequence[Floats] = ()
    cover_version: int = 1
    restatement: Restatement = field(default_factory=Restatement)


def _described_box(box: Floats) -> list[list[str]]:
    return [[end.hex() for end in side] for side in box.T.tolist()]


def _described_reduction(reduction: Reduction, places: dict[int, int]) -> dict[str, Any]:
    task = reduction.task
    return {
        "objective": places[reduction.source.objective],
        "steps": [step.described(places) for step in reduction.steps],
        "constraints": [places[node] for node in task.constraints],
        "box": _described_box(task.outer),
        "integers": task.integer.nonzero()[0].tolist(),
    }


def _header(proof: Proof) -> dict[str, Any]:
    lemmas, form = proof.lemmas, proof.rewritten
    used = [node for lemma in lemmas for node in (lemma.node, *lemma.terms)]
    constraints, reduction = (
        {**form.constraints, **proof.restatement.bounds},
        proof.restatement.reduction,
    )
    if reduction is not None:
        used += [reduction.source.objective, *reduction.task.constraints]
        used += [node for step in reduction.steps for node in step.cited]
    nodes, places = describe_nodes(form.graph, [*constraints.values(), *used])
    return {
        "model": describe_model(proof.model),
        "eq_tol": number_text(proof.eq_tol),
        "lower": number_text(proof.lower),
        "upper": number_text(proof.upper),
        "witness": proof.witness,
        "nodes": nodes,
        "constraints": [[places[node], *source] for source, node in constraints.items()],
        "substitutions": list(form.substitutions.items()),
        "box": _described_box(proof.box),
        **({} if reduction is None else {"reduction": _described_reduction(reduction, places)}),
        "precision": proof.precision,
        "lemmas": [
            {
                "node": places[lemma.node],
                "constraints": list(lemma.constraints),
                "bound": number_text(lemma.bound),
                "method": lemma.method,
                "terms": [places[node] for node in lemma.terms],
                **lemma.keys,
            }
            for lemma in lemmas
        ],
        "cover": proof.cover,
        "words": sum(len(lemma.words) for lemma in lemmas) + sum(map(len, proof.cover_words)),
    }


def packed(
    header: dict[str, Any], blocks: Iterable[Floats], first_line: bytes = FIRST_LINE
) -> Iterator[bytes]:
    """The bytes of the file, a piece at a time."""

    def body() -> Iterator[bytes]:
        # The fastest level: harder ones cost more than the search, and gain little on doubles.
        compressor = zlib.compressobj(1)
        yield first_line
        text = json.dumps(header, separators=(",", ":"), default=number_text)
        yield compressor.compress(text.encode() + b"\n")
        for words in blocks:
            for start in range(0, len(words), _WORDS_AT_ONCE):
                yield compressor.compress(words[start : start + _WORDS_AT_ONCE].astype("<f8").data)
                release(words)
        yield compressor.flush()

    return with_digest(body())


def _version(proof: Proof) -> int:
    """The earliest that can hold the proof, so that more releases can check it."""
    graphs = proof.model.graph, proof.rewritten.graph
    operations = {op for graph in graphs for op, args, _ in graph.nodes if args}
    return max(
        proof.cover_version,
        1 if proof.restatement.reduction is None else 2,
        2 if proof.witness and proof.witness["inverse"] is None else 1,
        *(lemma.version for lemma in proof.lemmas),
        *(PRIMITIVES[op].since for op in operations if op in PRIMITIVES),
    )


def write_certificate(path: Path, proof: Proof) -> None:
    blocks = chain((lemma.words for lemma in proof.lemmas), proof.cover_words)
    replace_atomically(path, packed(_header(proof), blocks, _FIRST_LINE % _version(proof)))
