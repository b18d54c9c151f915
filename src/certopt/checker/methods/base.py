"""What a method is, and what it is given."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any, NamedTuple

from certopt.checker.equivalence import require_same
from certopt.checker.pool import Job, Pool
from certopt.checker.reading import Reader, require
from certopt.checker.subject import Subject
from certopt.reference.ends import Interval

# A batch ends once its rows take this much.
BATCH_BYTES = 2**22


def batch_rows(is_quick: bool) -> int:
    """Enough to keep NumPy busy; on mpmath, few enough to share out evenly."""
    return 4096 if is_quick else 24


@dataclass
class Replay:
    """One pass over a list of lemmas."""

    reader: Reader
    pool: Pool
    # Whether the quick arithmetic tries each step before mpmath does.
    is_quick: bool
    # How many steps each rule has been given.
    used: Counter[str]
    # The place of the lemma that is being proved.
    lemma: int = 0
    # Where the earlier lemmas say that each node's values lie, by the constraints that they assume.
    known: dict[int, dict[frozenset[int], Interval]] = field(default_factory=dict)

    def spread(self, s: Subject, job: Job, batches: Iterable[Any]) -> Iterator[Any]:
        """job(s, batch) for each batch in order, on all the pool's cores."""
        return self.pool.map(self.lemma, s, job, batches)


class Method(NamedTuple):
    # It reads the lemma's words, and raises `Invalid` unless they prove the lemma.
    prove: Callable[[Subject, Replay], None]
    # Its own keys in a lemma, and the first format version that has it.
    keys: frozenset[str] = frozenset()
    since: int = 1


def sum_of_terms(s: Subject) -> int:
    """The node that adds up the lemma's terms, which must restate its function."""
    require(s.terms, "a lemma has no terms")
    total = reduce(partial(s.graph, "add"), s.terms)
    require_same(s.graph, s.roots[:1], [total])
    return total
