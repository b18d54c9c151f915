"""Checking messages between bags: proofs/rules.md, "Cells". It holds only the messages not yet used."""

import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import groupby, islice, tee
from struct import Struct
from typing import Any, NamedTuple, cast

from mpmath.libmp import from_float

from certopt.checker.engines import EXACT_SUM_BITS, USUAL_BITS, Precise, Quick, Row, row
from certopt.checker.methods.base import BATCH_BYTES, Replay, batch_rows, sum_of_terms
from certopt.checker.methods.messages import FIELD, SIDE, Corners, Message, halves, whole_cell
from certopt.checker.operations import NOUGHT
from certopt.checker.pool import Job
from certopt.checker.reading import Invalid, Reader, require
from certopt.checker.slopes import slope_nodes
from certopt.checker.subject import Subject, Values, points, thin
from certopt.reference.decorations import CONTINUOUS, EMPTY
from certopt.reference.ends import DOWN, INF, ZERO, End, Interval, from_doubles, plus

NATURAL, MEAN_VALUE = -1, -2
_MOST_SLOTS = 8
# A bag with this many batches of boxes takes a second or two.
_MOST_BATCHES = 32


class Bag(NamedTuple):
    number: int
    # The lemma's variable in each slot, and the slots that each child's message is about.
    variables: tuple[int, ...]
    children: tuple[tuple[int, ...], ...]
    offset: float


class Task(NamedTuple):
    """All that is needed to check one bag's message. The order of bags then does not matter."""

    bag: Bag
    tree: "array[int]"
    inbox: list[dict[int, Row]]
    message: Message
    is_quick: bool


class Batch(NamedTuple):
    """Boxes of one bag. A row has each side's start, centre and end, then the children's claims."""

    bag: Bag
    rule: int
    rows: list[Row]
    is_quick: bool
    # For the rows that go to mpmath.
    bits: int


def _term_at_corners(s: Subject, bag: Bag, rule: int, shares: list[End]) -> list[Interval]:
    """The multilinear interpolation of the lower ends is below the bag's term on the box."""
    a, term, radii = s.a, s.terms[bag.number], []
    box: Values = {}
    for slot, i in enumerate(bag.variables):
        (lo, hi), (start, centre, end) = thin(s.domain[i]), shares[3 * slot : 3 * slot + 3]
        extent = a.sub(hi, lo)
        # The extra inputs hold the centre.
        box[s.variables[i]], box[s.first_extra + i] = (
            a.at_most(a.add(lo, a.mul(extent, share)), hi)
            for share in ((start, end), (centre,) * 2)
        )
        radii.append(a.mul(extent, a.sub(*points([end, centre]))))
    values, decoration = s.evaluate([term], box)
    if rule == NATURAL:
        return [a.choose(decoration >= EMPTY, (INF, INF), values[term])] * 2 ** len(radii)
    a.require(decoration <= CONTINUOUS, "the mean-value form needs a continuous function")
    at_centre, slopes = slope_nodes(s, term)
    s.evaluate([at_centre, *slopes.values()], box, values)
    corners = [values[at_centre]]
    for i, radius in zip(bag.variables, radii, strict=True):
        change = a.mul(values[slopes[i]] if i in slopes else NOUGHT, radius)
        corners = [
            *(a.sub(value, change) for value in corners),
            *(a.add(value, change) for value in corners),
        ]
    return corners


def _ceiling(s: Subject, numbers: list[End], bag: Bag, rule: int) -> list[Interval]:
    """Its lower ends bound what the message may claim at the corners of the box's own cell."""
    a, first = s.a, 3 * len(bag.variables)
    corners = _term_at_corners(s, bag, rule, numbers[:first])
    for slots in bag.children:
        claim, first = points(numbers[first : first + 2 ** len(slots)]), first + 2 ** len(slots)
        corners = [
            a.add(value, claim[sum((v >> slot & 1) << k for k, slot in enumerate(slots))])
            for v, value in enumerate(corners)
        ]
    offset = from_doubles(bag.offset, bag.offset)
    return [a.sub(value, offset) for value in map(a.min, corners[::2], corners[1::2])]


def ceilings_of(s: Subject, batch: Batch) -> bytes:
    """The results of `_ceiling`, one after another."""
    bag, rule, rows, is_quick, bits = batch
    precise = Precise(s, bits)
    found = (Quick(s) if is_quick else precise).run(_ceiling, rows, bag, rule)
    return b"".join(
        result or next(precise.run(_ceiling, [given], bag, rule))
        for given, result in zip(rows, found, strict=True)
    )


def _scopes(s: Subject, order: list[int]) -> list[list[int]]:
    """Each bag's variables, as bag numbers. All but a bag's own pass on to its parent."""
    require(
        sorted(order) == list(range(s.n)) and len(s.terms) == s.n,
        "the bags do not match the variables",
    )
    turn = {s.variables[i]: b for b, i in enumerate(order)}
    found = [{b, *(turn[v] for v in s.graph.variables([term]))} for b, term in enumerate(s.terms)]
    scopes = []
    for b, members in enumerate(found):
        scopes.append(scope := sorted(members))
        require(scope[0] == b and len(scope) <= _MOST_SLOTS, "a term is in the wrong bag")
        if len(scope) > 1:
            found[scope[1]].update(scope[1:])
    return scopes


def _read_tree(reader: Reader, size: int) -> "array[int]":
    """The words of a bag's boxes. They are kept, because its offset and its message come later."""
    slots = {float(k): k for k in range(MEAN_VALUE, size)}
    tree, unread = array("b"), 1
    while unread:
        # Each box that is still open has at least one word.
        words = list(map(slots.get, islice(reader.stream, unread)))
        require(None not in words, "a slot is out of range")
        tree.extend(cast(list[int], words))
        unread = 2 * (unread - words.count(NATURAL) - words.count(MEAN_VALUE))
    return tree


def _leaves(tree: Iterable[int], size: int, most: int) -> Iterator[tuple[int, list[int]]]:
    """Lists of leaves that have the same rule."""
    pending = [whole_cell(size)]
    waiting: dict[int, list[int]] = {NATURAL: [], MEAN_VALUE: []}
    for word in tree:
        if word >= 0:
            pending += halves(pending.pop(), word)
            continue
        (boxes := waiting[word]).append(pending.pop())
        if len(boxes) == most:
            yield word, boxes
            waiting[word] = []
    yield from waiting.items()


@lru_cache(maxsize=2**14)
def _shares(side: int) -> Row:
    """Where a side starts, has its centre and ends, as exact shares of its variable's range."""
    count = 1 << side.bit_length() - 1
    return row([(side - count + part) / count for part in (0, 0.5, 1)])


def _rows(bag: Bag, boxes: list[int], inbox: list[dict[int, Row]]) -> list[Row]:
    shifts = [FIELD * slot for slot in range(len(bag.variables))]
    columns = [[_shares(box >> shift & SIDE) for box in boxes] for shift in shifts]
    for slots, claims in zip(bag.children, inbox, strict=True):
        fields = sum(SIDE << shifts[slot] for slot in slots)
        try:
            columns.append([claims[box & fields] for box in boxes])
        except KeyError:
            raise Invalid("a box has no cell in a message that it receives") from None
    return list(map(b"".join, zip(*columns, strict=True)))


def _in_turn(s: Subject, job: Job, batches: Iterable[Any]) -> Iterator[Any]:
    return (job(s, batch) for batch in batches)


def check_message(s: Subject, task: Task, spread: Callable[..., Iterator[Any]] = _in_turn) -> None:
    bag, tree, inbox, own = task.bag, task.tree, task.inbox, task.message
    lower_ends = Struct("d8x" * 2**own.size)
    width = 3 * len(bag.variables) + sum(2 ** len(slots) for slots in bag.children)

    def too_high(bits: int, cells: set[int] | None) -> list[int]:
        """By all the boxes, or on mpmath by those over these cells."""
        is_quick = task.is_quick and cells is None
        most = min(batch_rows(is_quick), BATCH_BYTES // (8 * width) + 1)
        ahead, behind = tee(
            (rule, chosen)
            for rule, boxes in _leaves(tree, len(bag.variables), most)
            if (chosen := boxes if cells is None else [x for x in boxes if x >> FIELD in cells])
        )
        batches = (
            Batch(bag, rule, _rows(bag, boxes, inbox), is_quick, bits) for rule, boxes in ahead
        )
        ceilings: dict[int, Corners] = {}
        for (_, boxes), found in zip(behind, spread(s, ceilings_of, batches), strict=True):
            by_cell = defaultdict(list)
            for box, lower in zip(boxes, lower_ends.iter_unpack(found), strict=True):
                by_cell[box >> FIELD].append(lower)
            for cell, lowers in by_cell.items():
                ceilings[cell] = tuple(map(min, ceilings.get(cell, lowers[0]), *lowers))
            require(len(ceilings) <= len(own.claims), "a box has no cell in its bag's message")
        return own.too_high(ceilings)

    # Cells are searched in doubles, whatever precision the header states.
    usual = min(s.a.precision, USUAL_BITS)
    doubtful = too_high(usual, None)
    retries = (usual, usual + EXACT_SUM_BITS) if task.is_quick else (usual + EXACT_SUM_BITS,)
    # One leaf goes first, so that a false message is refused soon.
    for leaves in (doubtful[:1], doubtful[1:]):
        for bits in retries:
            if leaves:
                leaves = sorted(set(leaves).intersection(too_high(bits, own.containing(leaves))))
        require(not leaves, "a message is higher than its boxes prove")


def _as_received(message: Message, slots: tuple[int, ...]) -> dict[int, Row]:
    """The claims, with each cell's sides moved to the parent's slots."""
    moves = [(FIELD * axis, FIELD * slot) for axis, slot in enumerate(slots)]
    return {
        sum([(cell >> old & SIDE) << new for old, new in moves]): row(claim)
        for cell, claim in message.claims.items()
    }


def _tasks(s: Subject, replay: Replay) -> Iterator[Task]:
    """Reads the bags, and verifies that the bound follows if their messages hold."""
    reader = replay.reader
    order = [reader.whole(0, s.n - 1, "a variable") for _ in range(s.n)]
    scopes, total = _scopes(s, order), ZERO
    children: list[list[tuple[int, ...]]] = [[] for _ in scopes]
    inboxes: list[list[dict[int, Row]]] = [[] for _ in scopes]
    for b, scope in enumerate(scopes):
        tree, offset = _read_tree(reader, len(scope)), next(reader.stream)
        message = Message(reader, len(scope) - 1)
        bag = Bag(b, tuple(order[v] for v in scope), tuple(children[b]), offset)
        yield Task(bag, tree, inboxes[b], message, replay.is_quick)
        replay.used["cells"] += len(tree) // 2 + 1
        inboxes[b], total = [], plus(total, from_float(offset), EXACT_SUM_BITS, DOWN)
        if len(scope) == 1:
            total = plus(total, from_float(message.claims[0][0]), EXACT_SUM_BITS, DOWN)
        else:
            slots = tuple(scopes[scope[1]].index(v) for v in scope[1:])
            children[scope[1]].append(slots)
            inboxes[scope[1]].append(_as_received(message, slots))
    require(s.reaches((total, total)), "the cells do not prove the bound")


def prove(s: Subject, replay: Replay) -> None:
    if s.bound == -math.inf:
        return
    sum_of_terms(s)
    is_bounded = all(math.isfinite(end) for side in s.domain for end in side)
    require(is_bounded, "cells need a bounded box")
    most_words = 2 * _MOST_BATCHES * batch_rows(replay.is_quick)
    # A small bag goes to one core whole, and the boxes of a large one are shared out.
    for is_small, tasks in groupby(_tasks(s, replay), lambda task: len(task.tree) < most_words):
        if is_small:
            list(replay.spread(s, check_message, tasks))
        else:
            for task in tasks:
                check_message(s, task, replay.spread)
