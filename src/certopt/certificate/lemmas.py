"""A proof is a list of lemmas, each a lower bound on one node of the rewritten graph."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from certopt.certificate.steps import Floats
from certopt.model.reduction.reduction import Reduction
from certopt.model.substitution import Source


@dataclass(frozen=True)
class Lemma:
    """node >= bound wherever it is defined and the listed constraints hold.

    `words` is the evidence, laid out for its `method` as docs/certificates.md describes.
    """

    node: int
    constraints: Sequence[int]
    bound: float
    method: str
    words: Floats
    terms: Sequence[int] = ()
    # The first version of the format that can hold the evidence.
    version: int = 1
    # The method's own keys in the header.
    keys: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Restatement:
    """Between the rewritten model and its lemmas: bounds that become constraints, then a reduction."""

    bounds: Mapping[Source, int] = field(default_factory=dict)
    reduction: Reduction | None = None
