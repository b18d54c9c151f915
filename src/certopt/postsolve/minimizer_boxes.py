"""The boxes that hold every global minimizer, as results and verdicts list them."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from certopt.reference.digits import interval_text, text_down, text_up
from certopt.runtime.limits import MAX_MINIMIZERS

if TYPE_CHECKING:
    from certopt.engines.base import Floats

Sides = Sequence[Sequence[float]]
# An independent part: its variables, and its boxes, each with whether it is unique.
Listing = tuple[Sequence[int], Sequence[tuple[Sides, bool]]]


@dataclass(frozen=True, eq=False)
class Minimizer:
    """`unique` says that `box` (n × 2) is proved to hold exactly one local minimizer."""

    box: "Floats"
    unique: bool

    def to_dict(self) -> dict[str, Any]:
        return {"box": self.box.tolist(), "unique": self.unique}

    def text(self, most_sides: int) -> str:
        sides = [
            f"[{text_down(lo, 10)}, {text_up(hi, 10)}]" if self.unique else interval_text(lo, hi)
            for lo, hi in self.box[:most_sides].tolist()
        ]
        return " × ".join(sides + ["…"] * (len(self.box) > most_sides)) + "  unique" * self.unique


def combine(parts: Sequence[Listing]) -> tuple[list[Minimizer], int]:
    """Each choice of one box from every part, and the count of such choices.

    A part that would take the list past the limit gives the hull of its boxes instead.
    """
    # Not at the top, so that checking a certificate without a cover never loads NumPy.
    import numpy as np

    choices, listed = [], 1
    for variables, boxes in parts:
        own = [(np.reshape(sides, (len(variables), 2)), unique) for sides, unique in boxes]
        own.sort(key=lambda choice: choice[0].tolist())
        if listed * len(own) > MAX_MINIMIZERS:
            lo, hi = np.transpose([box for box, _ in own])
            own = [(np.stack((lo.min(axis=1), hi.max(axis=1)), axis=1), False)]
        listed *= len(own)
        choices.append(own)
    order = np.argsort([i for variables, _ in parts for i in variables])
    minimizers = [
        Minimizer(
            np.concatenate([box for box, _ in chosen])[order] + 0.0,
            all(unique for _, unique in chosen),
        )
        for chosen in itertools.product(*choices)
    ]
    return minimizers, math.prod(len(boxes) for _, boxes in parts)
