"""Refusing a long text that is past a limit from its characters alone, before any of it is built."""

import re

from certopt.runtime.errors import CertoptError
from certopt.runtime.limits import MAX_NESTING, MAX_NODES, PAST_NESTING, PAST_NODES

# A shorter text is parsed in about a second, and then has its errors placed exactly.
LONG_TEXT = 2**20
_BLOCK = 2**20
_SPACES = b" \t\n\r\f\v"
_SIGNS_AS_PLUS = bytes.maketrans(b"-", b"+")
# After one of these, a sign joins no two terms.
_BEFORE_SIGNS = b"([,;:=*/^+eE<>%&|~"
_PRODUCT = re.compile(rb"[*/^]")


def compacted(text: str, ignored: re.Pattern[str]) -> bytes:
    """Without spaces and what is to be ignored, such as comments."""
    return ignored.sub(" ", text).encode("ascii", "replace").translate(_SIGNS_AS_PLUS, _SPACES)


def check_size(compact: bytes, source: str) -> None:
    if _depth(compact) > MAX_NESTING:
        raise CertoptError(f"{source}: {PAST_NESTING}")
    if _has_too_many_operations(compact):
        raise CertoptError(f"{source}: {PAST_NODES}")


def _depth(compact: bytes) -> int:
    import numpy as np

    steps = np.zeros(256, dtype=np.int32)
    steps[list(b"([")], steps[list(b")]")] = 1, -1
    depth = deepest = 0
    for start in range(0, len(compact), _BLOCK):
        depths = depth + steps[np.frombuffer(compact[start : start + _BLOCK], np.uint8)].cumsum()
        depth, deepest = int(depths[-1]), max(deepest, int(depths.max()))
    return deepest


def _has_too_many_operations(compact: bytes) -> bool:
    """Counts low: a term that is repeated is one operation of the model, however it is made up."""
    import numpy as np

    sums = compact.count(b"+") - sum(compact.count(bytes([c]) + b"+") for c in _BEFORE_SIGNS)
    if sums > MAX_NODES or sums + sum(map(compact.count, b"*/^")) <= MAX_NODES:
        return sums > MAX_NODES
    found, longest = [], 0
    for start in range(0, len(compact), _BLOCK):
        terms = set(compact[start : start + _BLOCK].replace(b";", b"+").split(b"+"))
        found.append(np.fromiter(map(hash, filter(_PRODUCT.search, terms)), np.int64))
        # A product that fills the block has as many operations as it has factors.
        if len(terms) == 1:
            longest += len(re.findall(rb"\*+|/", terms.pop()))
    products = np.concatenate(found)
    products.sort()
    return sums + longest + int(np.count_nonzero(np.diff(products))) > MAX_NODES
