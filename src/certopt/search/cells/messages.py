"""Min-sum messages along the tree of bags, compiled.

A bag tells its parent, for each tuple of the cells that they share (a key), an affine lower bound
on everything below it: level + tilt·(x - centre). The tilt carries the slope up to the bag where it
can cancel, so the bound is good to second order. Any tilt is sound; only the levels need care.
"""

import numpy as np

from certopt.engines.fast.compilation import compiled

# Costs below this count as -inf. They are clamped to it, so that they still guide the cuts.
ABYSS = -1e150
# The columns of `values`; the lower and upper slopes follow, one pair for each slot.
NATURAL, CENTRE_LO, CENTRE_HI, SLOPES = 0, 1, 2, 3
_ULP = 2.0**-52


@compiled(
    "b1(i8[::1], i4[:,::1], f8[:,::1], i8[::1], f8[::1], i8[::1], i8[::1], i8[:,::1], i8[:,::1],"
    " i8[::1], b1, f8[::1], f8[:,::1], i8[::1], f8[::1], f8[::1], f8[::1], f8[:,::1], i8[::1])",
    allocates=False,
)
def pass_messages(
    start: np.ndarray,
    cells: np.ndarray,
    values: np.ndarray,
    rank: np.ndarray,
    radius: np.ndarray,
    first_child: np.ndarray,
    children: np.ndarray,
    slot: np.ndarray,
    stride: np.ndarray,
    table: np.ndarray,
    at_centres: bool,
    level: np.ndarray,
    tilt: np.ndarray,
    leader: np.ndarray,
    offset: np.ndarray,
    excess: np.ndarray,
    slack: np.ndarray,
    inflow: np.ndarray,
    chosen: np.ndarray,
) -> bool:
    """Returns whether sum(offset) is a lower bound. Bags come before their parents.

    Bag b has the tuples from start[b], and the keys from table[b]. A key is the sum over shared
    variables s of stride[b, s] * rank[cell]; in the parent's tuples, s stands at slot[b, s].
    Out: each tuple's `excess` over the bound for any point through it, its `slack` (what cuts
    could gain), and the tuple `chosen` in each bag for the least total.
    With `at_centres`, the costs are the values at centres, which proves nothing but finds points.
    """
    bags, width = len(offset), cells.shape[1]
    bounded = True
    for b in range(bags):
        for key in range(table[b], table[b + 1]):
            level[key] = np.inf
        # What the children send: row[0] is the level, row[s + 1] the tilt, row[-1] their sizes.
        for t in range(start[b], start[b + 1]):
            row = t - start[b]
            for s in range(width + 2):
                inflow[row, s] = 0.0
            for c in children[first_child[b] : first_child[b + 1]]:
                key = table[c]
                for s in range(1, width):
                    key += stride[c, s] * rank[cells[t, slot[c, s]]]
                inflow[row, 0] += level[key]
                for s in range(1, width):
                    inflow[row, slot[c, s] + 1] += tilt[key, s - 1]
                    inflow[row, width + 1] += abs(tilt[key, s - 1]) * radius[cells[t, slot[c, s]]]
            if at_centres:
                continue
            # The key takes its tilt from its most promising tuple, if that tuple's slopes are sharp.
            key = table[b]
            flat, tilted, carried = values[t, NATURAL], values[t, CENTRE_LO], 0.0
            for s in range(width):
                r, received = radius[cells[t, s]], inflow[row, s + 1]
                lo, hi = values[t, SLOPES + 2 * s], values[t, SLOPES + 2 * s + 1]
                key += stride[b, s] * rank[cells[t, s]]
                flat -= abs(received) * r
                tilted -= 0.5 * (hi - lo) * r
                linear = abs(0.5 * (lo + hi) + received) * r
                if s:
                    carried += linear
                else:
                    tilted -= linear
            sharp = tilted - 0.5 * carried > flat
            promise = inflow[row, 0] + (tilted - 0.5 * carried if sharp else flat)
            if promise < level[key]:
                level[key] = promise
                for s in range(1, width):
                    lo, hi = values[t, SLOPES + 2 * s], values[t, SLOPES + 2 * s + 1]
                    slope = 0.5 * (lo + hi) + inflow[row, s + 1]
                    tilt[key, s - 1] = slope if sharp and stride[b, s] else 0.0

        for key in range(table[b], table[b + 1]):
            level[key] = np.inf
        # Each sum below has at most this many roundings, each within half an ulp of `size`.
        roundings = (first_child[b + 1] - first_child[b] + 2 * width + 8) * _ULP
        least = np.inf
        for t in range(start[b], start[b + 1]):
            row, key = t - start[b], table[b]
            for s in range(1, width):
                key += stride[b, s] * rank[cells[t, s]]
            flat, sloped, attainable = values[t, NATURAL], values[t, CENTRE_LO], 0.0
            size = inflow[row, 0] + inflow[row, width + 1] + 1e-290
            flat_size, sloped_size = abs(flat), abs(sloped)
            for s in range(width):
                r, own = radius[cells[t, s]], tilt[key, s - 1] if s else 0.0
                net = inflow[row, s + 1] - own
                lo, hi = values[t, SLOPES + 2 * s], values[t, SLOPES + 2 * s + 1]
                if r > 0:
                    flat -= abs(net) * r
                    sloped -= max(-(lo + net), hi + net) * r
                    size += abs(own) * r
                    sloped_size += max(-lo, hi) * r
                    if s == 0:
                        attainable = max(lo + net, -(hi + net), 0.0) * r
            flat -= (size + flat_size) * roundings
            sloped -= (size + sloped_size) * roundings
            cost = inflow[row, 0] + (sloped if sloped > flat or flat != flat else flat)
            if at_centres:
                cost = inflow[row, 0] + max(min(values[t, CENTRE_HI], -ABYSS), ABYSS)
            elif inflow[row, 0] == np.inf or values[t, NATURAL] == np.inf:
                cost = np.inf
            elif not cost > ABYSS:
                cost, bounded = ABYSS, False
            excess[t] = cost
            slack[t] = values[t, CENTRE_HI] + inflow[row, 0] - cost - 0.9 * attainable
            if cost < level[key]:
                level[key], leader[key] = cost, t
                least = min(least, cost)
        offset[b] = least
        if least == np.inf:
            return True
        # From here `excess` is the tuple's cost above its key's level, and levels start from 0.
        for t in range(start[b], start[b + 1]):
            key = table[b]
            for s in range(1, width):
                key += stride[b, s] * rank[cells[t, s]]
            if excess[t] < np.inf:
                excess[t] = min(excess[t] - level[key], -ABYSS) * (1 - 2 * _ULP)
        for key in range(table[b], table[b + 1]):
            if level[key] < np.inf:
                level[key] = min(level[key] - least, -ABYSS) * (1 - 2 * _ULP)

    # Going down, a key's level becomes the least excess of the parent's tuples that have it.
    for b in range(bags - 1, -1, -1):
        if width == 1 or stride[b, 1] == 0:
            chosen[b] = leader[table[b]]
        for c in children[first_child[b] : first_child[b + 1]]:
            for key in range(table[c], table[c + 1]):
                level[key] = np.inf
        for t in range(start[b], start[b + 1]):
            key = table[b]
            for s in range(1, width):
                key += stride[b, s] * rank[cells[t, s]]
            excess[t] = (excess[t] + level[key]) * (1 - 2 * _ULP)
            for c in children[first_child[b] : first_child[b + 1]]:
                key = table[c]
                for s in range(1, width):
                    key += stride[c, s] * rank[cells[t, slot[c, s]]]
                level[key] = min(level[key], excess[t])
                if t == chosen[b]:
                    chosen[c] = leader[key]
    return bounded
