"""Matching a checkpoint's contents to the solvers of this run, by what each one solves."""

import hashlib
import json
from collections.abc import Callable, Iterator

import numpy as np

from certopt.certificate.description import describe_nodes
from certopt.model.task import Task
from certopt.tree.open_boxes import Record

Source = Callable[[], Iterator[Record]]


class Archive:
    def __init__(self) -> None:
        # What no solver has claimed yet is saved again as it is.
        self.sources: dict[str, Source] = {}
        self._claimed: set[str] = set()

    def claim(self, kind: str, task: Task, own: Source) -> Iterator[Record] | None:
        """What was saved for this solver, if anything. From now on `own` is saved instead."""
        self._claimed.add(key := self._key(kind, task))
        saved, self.sources[key] = self.sources.get(key), own
        return None if saved is None else saved()

    def saved(self, kind: str, task: Task) -> Iterator[Record] | None:
        """What the next claim would get."""
        source = self.sources.get(self._key(kind, task))
        return None if source is None else source()

    def holds(self, kind: str) -> bool:
        return any(key.startswith(f"{kind} ") for key in self.sources)

    def _key(self, kind: str, task: Task) -> str:
        nodes, places = describe_nodes(task.graph, task.roots)
        facts = [nodes, [places[root] for root in task.roots], task.integer.tolist()]
        sides = np.concatenate((task.ranges, task.outer), axis=1).astype("<f8").tobytes()
        key = f"{kind} {hashlib.sha256(json.dumps(facts).encode() + sides).hexdigest()}"
        while key in self._claimed:
            key = f"{kind} {hashlib.sha256(key.encode()).hexdigest()}"
        return key
