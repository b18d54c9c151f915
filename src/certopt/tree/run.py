"""What every solver in one run shares: the engine, the threads, the settings and the stop signal."""

import math
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

import numpy as np

from certopt.certificate.scratch import Scratch
from certopt.engines.base import Engine, Floats
from certopt.engines.environment import require_ieee_defaults
from certopt.model.task import Task
from certopt.primal.incumbent import Witness
from certopt.primal.prover import Prover
from certopt.tree.archive import Archive
from certopt.tree.open_boxes import Ledger
from certopt.tree.settings import Strategy

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Tolerance:
    absolute: float
    relative: float = 0.0

    def at(self, upper: float) -> float:
        return max(self.absolute, self.relative * abs(upper) if math.isfinite(upper) else 0.0)

    def target(self, upper: float, noise: float = 0.0) -> float:
        """A lower bound that would close the gap, or come as close as rounding noise allows."""
        gap = float(self.at(upper)) * (1 - 2.0**-10)
        if 2 * noise > gap:
            gap = 4 * noise
        target = max(upper - gap, -sys.float_info.max) if upper < math.inf else upper
        return math.nextafter(target, math.inf) if upper - target > gap else target


class Dealer(Protocol):
    """Has one search's boxes explored elsewhere."""

    def is_worth(self, work: float) -> bool:
        """Whether a search that has come this far is long enough to gain."""

    def deal(
        self,
        ledger: Ledger,
        task: Task,
        witness: Witness | None,
        tolerance: Tolerance,
        resumable: bool,
        target: float,
    ) -> bool:
        """Lend out boxes below the target if there is room. Returns whether any are out."""

    def collect(self, ledger: Ledger) -> tuple[Floats, float] | None:
        """Wait briefly for a result and enter it. Returns its points, and the time it stands for."""


def _guarded(job: Callable[[_Item], _Result], item: _Item) -> _Result:
    require_ieee_defaults()
    with np.errstate(all="ignore"):
        return job(item)


@dataclass
class Control:
    engine: Engine
    rng: np.random.Generator
    workers: int = 1
    bound: str = "auto"
    recording: bool = False
    memory_limit: float = math.inf
    # Whether a limit or the user has asked the run to end.
    halted: Callable[[], bool] = lambda: False
    counts: Counter[str] = field(default_factory=Counter)
    strategy: Strategy = field(default_factory=Strategy)
    prover: Prover | None = None
    scratch: Scratch = field(default_factory=Scratch)
    archive: Archive | None = None
    make_dealer: Callable[[], Dealer] | None = None
    # How many trees share the memory limit.
    trees: int = 0
    _pool: ThreadPoolExecutor | None = None

    def map(self, job: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
        """The results in order."""
        if self.workers > 1 and len(items) > 1:
            return self.start(job, items)()
        return [_guarded(job, item) for item in items]

    def start(
        self, job: Callable[[_Item], _Result], items: Sequence[_Item]
    ) -> Callable[[], list[_Result]]:
        """Hand the items to the threads. Returns a function that waits for the results."""
        self._pool = self._pool or ThreadPoolExecutor(self.workers, "certopt")
        futures = [self._pool.submit(_guarded, job, item) for item in items]
        return lambda: [future.result() for future in futures]

    def close(self) -> None:
        # It refers back to the solvers, whose boxes would wait for the garbage collector.
        self.archive = None
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
