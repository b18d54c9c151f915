"""The forest and its messages as the words of a `cells` lemma (docs/certificates.md)."""

import numpy as np

from certopt.decomposition.cells.forest import Forest, Messages
from certopt.engines.base import Floats, Indices

_NATURAL, _MEAN_VALUE, _LEAF = -1, -2, -1


def _preorder(child: list[int], root: int) -> list[int]:
    order, pending = [], [root]
    while pending:
        order.append(node := pending.pop())
        if left := child[node]:
            pending += (left + 1, left)
    return order


def record(forest: Forest, messages: Messages, variables: Indices) -> Floats:
    """The trees as they stood when these messages were passed: later halves are left out."""
    boxes, cells = forest.boxes, forest.cells
    box_child = np.where(boxes.child < messages.box_count, boxes.child, 0)
    cell_child = np.where(cells.child < len(messages.up), cells.child, 0)
    box_words = np.where(box_child, boxes.slot, np.where(boxes.sloped, _MEAN_VALUE, _NATURAL))
    cell_words = np.where(cell_child, cells.axis, _LEAF)
    box_list, cell_list = box_child.tolist(), cell_child.tolist()
    words = [variables]
    for b, size in enumerate(forest.size.tolist()):
        order = _preorder(cell_list, b)
        message = np.column_stack((messages.up[order, : 2 ** (size - 1)], cell_words[order]))
        words += [box_words[_preorder(box_list, b)], messages.offset[b : b + 1], message.ravel()]
    return np.concatenate(words, dtype=float)
