"""The fast engine, as the search sees it."""

import threading

import numpy as np

from certopt.engines.base import Floats, Intervals, thin
from certopt.engines.fast.interpreter import run_tape
from certopt.engines.fast.lanes import WIDTH
from certopt.engines.tape import Tape
from certopt.reference.decorations import DEFINED

_WIDEST_SPAN = 16 * WIDTH
_REGISTER_BYTES = 2**19
_scratch = threading.local()


def _workspace(size: int) -> Floats:
    """This thread's registers, aligned to a cache line."""
    if len(getattr(_scratch, "work", ())) < size:
        block = np.zeros(size + WIDTH)
        _scratch.work = block[-block.ctypes.data % 64 // 8 :]
    return _scratch.work


class FastEngine:
    cost = 1.0
    compiled = True

    def run(self, tape: Tape, inputs: Intervals) -> tuple[Intervals, Floats]:
        # The kernel does not check its indices.
        if inputs.shape[0] != 2 or inputs.shape[1] < tape.inputs:
            raise IndexError("the tape reads more rows than it was given")
        boxes = inputs.shape[2]
        fitting = _REGISTER_BYTES // (16 * max(1, tape.registers)) // WIDTH * WIDTH
        span = min(max(WIDTH, fitting), _WIDEST_SPAN, (boxes // WIDTH + 1) * WIDTH)
        outputs, decorations = np.empty((2, tape.outputs, boxes)), np.empty(boxes)
        size = (2 * tape.registers + 1) * span
        carried = size if tape.is_lazy else 0
        arrays = inputs.ravel(), outputs.ravel(), decorations, _workspace(size + carried)
        run_tape(tape.code, tape.constants, *arrays, span, carried)
        return outputs, decorations

    def approximate(self, tape: Tape, points: Floats) -> Floats:
        values, decorations = self.run(tape, thin(points))
        with np.errstate(invalid="ignore"):
            return np.where(decorations > DEFINED, np.nan, 0.5 * values[0] + 0.5 * values[1])
