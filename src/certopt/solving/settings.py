"""Everything that the user may choose about a solve, once it has been read and checked."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from certopt.engines.base import Floats
from certopt.tree.settings import Strategy


@dataclass(frozen=True)
class Settings:
    atol: Fraction
    rtol: Fraction
    time_limit: float
    memory_limit: float
    strategy: Strategy
    bound: str
    engine: str
    precision: int
    eq_tol: float
    x0: Floats | None
    all_minimizers: bool
    certificate: Path | None
    checkpoint: Path | None
    # Threads here; a Dask client, if one was given as `workers`.
    workers: int
    client: Any
    seed: int
    progress: bool | None
    callback: Callable[[Any], Any] | None
