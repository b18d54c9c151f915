"""The state that every solver in one run shares."""

from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from certopt.certificate.scratch import Scratch
from certopt.engines.base import Engine, Floats
from certopt.primal.gap import Gap
from certopt.primal.prover import Prover
from certopt.tree.archive import Archive
from certopt.tree.open_boxes import OpenBoxes
from certopt.tree.settings import SearchSettings
from certopt.tree.threads import Threads

# Makes a search on a worker, from a tolerance, a run, whether it is resumable, and a loan.
Borrow = Callable[..., Any]


class Lender(Protocol):
    """Has one search's boxes explored elsewhere."""

    def lend(self, store: OpenBoxes, borrow: Borrow, gap: Gap) -> bool:
        """Lend out boxes below the target if there is room. Returns whether any are out."""

    def collect(self, store: OpenBoxes) -> tuple[Floats, float] | None:
        """Wait briefly for a result and enter it. Returns its points, and the work it stands for."""


@dataclass(frozen=True)
class Run:
    settings: SearchSettings
    engine: Engine
    rng: np.random.Generator
    # Whether a limit or the user has asked the run to end.
    halted: Callable[[], bool] = lambda: False
    counts: Counter[str] = field(default_factory=Counter)
    threads: Threads = field(default_factory=Threads)
    scratch: Scratch = field(default_factory=Scratch)
    # A cluster's worker has none: it only proposes points.
    prover: Prover | None = None
    # Only with a checkpoint, and only with a cluster.
    archive: Archive | None = None
    make_lender: Callable[[], Lender] | None = None
    # Around compiling, which a time limit does not count.
    off_the_clock: Callable[[], AbstractContextManager[None]] = nullcontext
    # What each tree search minimises. They share the memory limit.
    trees: list[int] = field(default_factory=list)

    @property
    def memory_for_a_tree(self) -> float:
        return self.settings.memory_limit / len(self.trees)
