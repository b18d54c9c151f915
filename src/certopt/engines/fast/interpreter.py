"""The one compiled loop: it runs any tape across a batch of boxes."""

from math import inf
from types import ModuleType
from typing import Any

import numpy as np

from certopt.engines.fast import arithmetic, functions, jumps
from certopt.engines.fast.arithmetic import Interval, Result
from certopt.engines.fast.compilation import compiled
from certopt.engines.fast.dispatch import dispatcher
from certopt.engines.fast.functions import circular, gamma, sinc
from certopt.engines.fast.lanes import WIDTH, greater, kernel, load, spread, store, where
from certopt.engines.tape import FIRST, NUMBER, OP, OPCODE, SECOND, TARGET, THIRD, WATCHED
from certopt.reference.decorations import EMPTY, SMOOTH

# Numba reads a module's attributes as constants.
_code: Any = ModuleType("opcodes")
vars(_code).update(OPCODE)
_registered = dispatcher(functions)


@kernel
def _polynomial(op: int, x: Interval, y: Interval) -> Result:
    if op == _code.add:
        return arithmetic.add(x, y)
    if op == _code.sub:
        return arithmetic.sub(x, y)
    if op == _code.mul:
        return arithmetic.mul(x, y)
    return arithmetic.square(x)


@kernel
def _any_other(op: int, x: Interval, y: Interval, z: Interval, number: int) -> Result:
    if op == _code.meet:
        return arithmetic.meet(x, y)
    if op == _code.neg:
        return arithmetic.neg(x)
    if op == _code.div:
        return arithmetic.div(x, y)
    if op == _code.powi:
        return arithmetic.powi(x, number)
    if op == _code.sqrt:
        return arithmetic.sqrt(x)
    if op == _code.abs:
        return arithmetic.absolute(x)
    if op == _code.abs_slope:
        return arithmetic.abs_slope(x)
    if op == _code.min:
        return arithmetic.minimum(x, y)
    if op == _code.max:
        return arithmetic.maximum(x, y)
    if op == _code.at_least:
        return arithmetic.at_least(x, y)
    if op == _code.at_most:
        return arithmetic.at_most(x, y)
    if op == _code.either_sign:
        return arithmetic.either_sign(x, y)
    if op == _code.factor:
        return arithmetic.factor(x, y, z)
    if op == _code.whole:
        return arithmetic.whole(x)
    if op == _code.less_than:
        return jumps.less_than(x, y)
    if op == _code.equal:
        return jumps.equal(x, y)
    if op == _code.floor:
        return jumps.round_down(x)
    if op == _code.ceil:
        return jumps.round_up(x)
    if op == _code.sign:
        return jumps.sign(x)
    if op == _code.sin or op == _code.cos:
        # One copy of the longest kernel serves both.
        return circular.sine(x, 1.0 if op == _code.cos else 0.0)
    if op == _code.gamma or op == _code.lgamma or op == _code.polygamma:
        return gamma.gamma_family(x, number if op == _code.polygamma else -1, op == _code.gamma)
    if op == _code.sinc or op == _code.sinc_derivative:
        return sinc.sinc_family(x, number if op == _code.sinc_derivative else 0)
    return _registered(op, x, y)


@kernel
def _copy(source: Any, start: int, target: Any, to: int, count: int) -> None:
    vectors = count - count % WIDTH
    for lane in range(0, vectors, WIDTH):
        store(target, to + lane, load(source, start + lane))
    for lane in range(vectors, count):
        target[to + lane] = source[start + lane]


@compiled("void(i4[:,::1], f8[:,::1], f8[::1], f8[::1], f8[::1], f8[::1], i8, i8)")
def run_tape(
    code: np.ndarray,
    constants: np.ndarray,
    inputs: np.ndarray,
    outputs: np.ndarray,
    decorations: np.ndarray,
    work: np.ndarray,
    span: int,
    carried: int,
) -> None:
    """Run `span` boxes at a time, so that the registers stay in cache.

    `inputs` and `outputs` are flattened Intervals. `work` holds `span` decorations, then for each
    register `span` lower and `span` upper ends. Lanes past the last box hold harmless zeros.
    For a lazy tape, a register's own decorations lie `carried` places after its lower ends.
    """
    boxes = len(decorations)
    for start in range(0, boxes, span):
        count = min(span, boxes - start)
        padded = (count + WIDTH - 1) // WIDTH * WIDTH
        for lane in range(0, padded, WIDTH):
            store(work, lane, spread(SMOOTH))
        for step in range(len(code)):
            op = code[step, OP]
            number: Any = np.intp(code[step, NUMBER])
            target = (2 * code[step, TARGET] + 1) * span
            first = (2 * code[step, FIRST] + 1) * span
            second = (2 * code[step, SECOND] + 1) * span
            third = (2 * code[step, THIRD] + 1) * span
            watched = code[step, WATCHED]
            if carried and op != _code.store and op != _code.where:
                is_leaf = op == _code.var or op == _code.const
                for lane in range(carried, carried + padded, WIDTH):
                    inherited = greater(load(work, first + lane), load(work, second + lane))
                    inherited = greater(inherited, load(work, third + lane))
                    store(work, target + lane, spread(SMOOTH) if is_leaf else inherited)
            if op == _code.var:
                for end in range(2):
                    store(work, target + end * span + padded - WIDTH, spread(0.0))
                    source = end * (len(inputs) // 2) + number * boxes + start
                    _copy(inputs, source, work, target + end * span, count)
            elif op == _code.store:
                for end in range(2):
                    to = end * (len(outputs) // 2) + number * boxes + start
                    _copy(work, first + end * span, outputs, to, count)
            elif op == _code.const:
                for lane in range(0, padded, WIDTH):
                    store(work, target + lane, spread(constants[number, 0]))
                    store(work, target + span + lane, spread(constants[number, 1]))
            elif op == _code.add or op == _code.sub or op == _code.mul or op == _code.square:
                # The commonest operations are always SMOOTH, and run faster in a loop of their own.
                for lane in range(0, padded, WIDTH):
                    x = load(work, first + lane), load(work, first + span + lane)
                    y = load(work, second + lane), load(work, second + span + lane)
                    lo, hi, _ = _polynomial(op, x, y)
                    store(work, target + lane, lo)
                    store(work, target + span + lane, hi)
            else:
                for lane in range(0, padded, WIDTH):
                    x = load(work, first + lane), load(work, first + span + lane)
                    y = load(work, second + lane), load(work, second + span + lane)
                    z = load(work, third + lane), load(work, third + span + lane)
                    own = carried + lane
                    if op == _code.where:
                        test = load(work, first + own)
                        if_so, if_not = load(work, second + own), load(work, third + own)
                        lo, hi, decoration = jumps.conditional(x, y, z, test, if_so, if_not)
                        store(work, target + own, decoration)
                    else:
                        lo, hi, decoration = _any_other(op, x, y, z, number)
                    store(work, target + lane, where(decoration == EMPTY, -inf, lo))
                    store(work, target + span + lane, where(decoration == EMPTY, inf, hi))
                    if carried:
                        store(work, target + own, greater(decoration, load(work, target + own)))
                    elif watched:
                        store(work, lane, greater(decoration, load(work, lane)))
            if carried and watched:
                for lane in range(0, padded, WIDTH):
                    store(
                        work, lane, greater(load(work, target + carried + lane), load(work, lane))
                    )
        _copy(work, 0, decorations, start, count)
