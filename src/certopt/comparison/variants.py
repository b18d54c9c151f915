"""The bounds that can be compared: a named bound, and for a Lipschitz bound the source of its L."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from certopt.api.strategy_options import read_bound, read_lipschitz, suits
from certopt.boxes.evaluator import Evaluator
from certopt.contractors import registry
from certopt.contractors.alone import bounds_on
from certopt.engines.base import Floats, Intervals
from certopt.runtime.errors import CertoptError


@dataclass(frozen=True)
class Variant:
    bound: str
    # As the option `lipschitz` takes it; None for an L on each box, and for any other bound.
    source: str | float | None = None

    @property
    def label(self) -> str:
        place = "assumed" if isinstance(self.source, float) else self.source
        return self.bound if place is None else f"{self.bound}/{place}"

    def lower_bounds(self, evaluator: Evaluator, boxes: Intervals) -> Floats:
        """With the natural extension standing in, as it does in a search."""
        source = "box" if self.source is None else self.source
        found, natural = (
            bounds_on(boxes, registry.make_bound(name, evaluator, source))
            for name in (self.bound, "natural")
        )
        return np.where(found > -np.inf, found, natural)


def _usual(n: int) -> list[Variant]:
    """The Lipschitz bounds first, which are the weakest."""
    lipschitz = registry.lipschitz_bounds()
    others = [name for name in registry.named_bounds() if name not in lipschitz]
    variants = [Variant(name, source) for source in ("domain", None) for name in lipschitz]
    variants += map(Variant, [*others, "auto"])
    return [variant for variant in variants if suits(variant.bound, n)]


def _variant(label: Any, lipschitz: str | float | None) -> Variant:
    """`lipschitz` is the option: a place serves the bounds that name none, and a number "/assumed"."""
    is_assumed = isinstance(label, str) and label.lower().endswith("/assumed")
    bound, source = read_bound(label, lipschitz if is_assumed else None)
    if source is None and isinstance(lipschitz, str) and bound in registry.lipschitz_bounds():
        source = lipschitz
    return Variant(bound, None if source in (None, "box") else read_lipschitz(source))


def read_variants(labels: Any, lipschitz: Any, n: int) -> list[Variant]:
    given = None if lipschitz is None else read_lipschitz(lipschitz)
    if labels is None:
        labels = [variant.label for variant in _usual(n)]
    elif isinstance(labels, str) or not isinstance(labels, Iterable):
        labels = [labels]
    chosen = list(dict.fromkeys(_variant(label, given) for label in labels))
    if isinstance(given, float) and all(v.source != given for v in chosen):
        chosen.insert(0, Variant("lipschitz", given))
    if isinstance(given, str) and not any(v.bound in registry.lipschitz_bounds() for v in chosen):
        raise CertoptError(f"lipschitz={given!r} needs a Lipschitz bound among those compared")
    if not chosen:
        raise CertoptError("name at least one bound to compare")
    return chosen
