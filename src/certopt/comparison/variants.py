"""The bounds that can be compared: a named bound, and for a Lipschitz bound the source of its L."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from certopt.api.arguments import choice
from certopt.api.strategy_options import read_lipschitz
from certopt.bounds.named import LIPSCHITZ_FORMS, NAMED_BOUNDS, verified_constant
from certopt.engines.base import Floats, Intervals
from certopt.engines.function import Function
from certopt.runtime.errors import CertoptError
from certopt.search.stages import natural_bound

_USUAL = (
    "lipschitz-diameter/domain",
    "lipschitz/domain",
    "piyavskii/domain",
    "lipschitz-diameter",
    "lipschitz",
    "piyavskii",
    "natural",
    "mean-value",
    "taylor",
    "auto",
)
_LABELS = (*_USUAL, *(f"{form}/assumed" for form in LIPSCHITZ_FORMS))


@dataclass(frozen=True)
class Variant:
    label: str
    bound: str
    # As the option `lipschitz` takes it.
    source: str | float | None

    def lower_bounds(self, function: Function, boxes: Intervals, domain: Floats) -> Floats:
        """With the natural extension standing in, as it does in a search."""
        natural = natural_bound(*function.natural(boxes))
        if self.bound == "natural":
            return natural
        if self.source is None:
            found = NAMED_BOUNDS[self.bound](function, boxes)
        else:
            on_domain = self.source == "domain"
            constant = verified_constant(function, domain[:, :, None]) if on_domain else self.source
            found = LIPSCHITZ_FORMS[self.bound](function, boxes, np.full(len(natural), constant))
        return np.where(found > -np.inf, found, natural)


def read_variants(labels: Any, lipschitz: Any, n: int) -> list[Variant]:
    assumed = None if lipschitz is None else read_lipschitz(lipschitz)
    if isinstance(assumed, str):
        raise CertoptError("here lipschitz is a number; name a bound such as 'lipschitz/domain'")
    if labels is None:
        labels = [label for label in _USUAL if n == 1 or not label.startswith("piyavskii")]
    elif isinstance(labels, str) or not isinstance(labels, Iterable):
        labels = [labels]
    chosen = list(dict.fromkeys(choice("bound", label, _LABELS) for label in labels))
    has_assumed = any(label.endswith("/assumed") for label in chosen)
    if has_assumed and assumed is None:
        raise CertoptError("an assumed bound needs its constant: give lipschitz=L")
    if assumed is not None and not has_assumed:
        chosen.insert(0, "lipschitz/assumed")
    if not chosen:
        raise CertoptError("name at least one bound to compare")
    sources = {"": None, "domain": "domain", "assumed": assumed}
    parts = (label.partition("/") for label in chosen)
    return [Variant(name + slash + end, name, sources[end]) for name, slash, end in parts]
