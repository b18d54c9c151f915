"""The types of the options. Where any text passes, the literals are there for editors to offer."""

import os
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, Protocol

from numpy.typing import ArrayLike

# Text, such as "1e-30", means that exact decimal.
Number = float | Fraction | Decimal | str
FilePath = str | os.PathLike[str]
Start = ArrayLike | Mapping[str, float]
EngineName = Literal["fast", "mpmath"] | str
LipschitzSource = Literal["box", "domain"] | Number
Method = Literal["auto", "bb-pso", "pso-bb"] | str
Cut = Literal["auto", "longest", "all"] | str
Selection = Literal["best-bound", "best-value", "depth-first", "breadth-first"] | str
Neighbourhood = Literal["global", "ring"] | str


class Client(Protocol):
    """A `distributed.Client`."""

    @property
    def submit(self) -> Any: ...
