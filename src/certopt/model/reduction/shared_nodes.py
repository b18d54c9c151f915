"""Variables that act only through one node give way to it: proofs/reductions.md, "Shared nodes"."""

from collections import Counter
from collections.abc import Callable
from functools import partial

from certopt.model.reduction.steps import Step, movable, side_of, with_roots, with_sides
from certopt.model.rounded_bounds import Floats
from certopt.model.task import Task
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.decorations import CONTINUOUS

# From a task, a node and the variable that stands for it, and a point: one where the node has that value.
Invert = Callable[[Task, int, int, Floats], Floats]
_MOST_TRIED = 20


def by_shared_node(task: Task, invert: Invert) -> Step | None:
    graph, free = task.graph, set(movable(task))
    order = graph.reachable(task.roots)
    uses = Counter([*task.roots, *(arg for k in order for arg in graph.nodes[k][1])])
    for node in [k for k in reversed(order) if uses[k] > 1 and graph.nodes[k][1]][:_MOST_TRIED]:
        inside = set(graph.variables([node]))
        outside = (graph.nodes[k] for k in graph.reachable(task.roots, {node}))
        if len(inside) < 2 or inside - free or inside & {i for op, _, i in outside if op == "var"}:
            continue
        a, box = Arithmetic(53), [side_of(task, i) for i in range(task.n)]
        values = a.evaluate(graph.nodes, graph.reachable([node]), box, {}, [node])[node]
        if a.decoration <= CONTINUOUS:
            i = min(inside)
            after = with_roots(task, graph.include(graph, task.roots, {node: graph.variable(i)}))
            record = {"kind": "node", "variable": i}
            restore = partial(invert, task, node, i)
            return Step(
                with_sides(after, {i: values}), "a shared node", record, {"node": node}, restore
            )
    return None
