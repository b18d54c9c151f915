"""The reference arithmetic, with the logic in which a rule is written.

A rule runs on this, one step at a time, and on `quick.recording.Recorder`, which stands for many
steps at once. So it never branches on a number. It combines conditions with `&`, `|` and the
methods below, and selects with `choose`.
"""

from collections.abc import Iterable
from typing import Any

from certopt.checker.reading import require
from certopt.reference import ends
from certopt.reference.arithmetic import Arithmetic
from certopt.reference.ends import Interval

# A bool here. On the recorder, it is a symbol for one in each step.
Condition = Any


class Scalar(Arithmetic):
    less, finite = staticmethod(ends.less), staticmethod(ends.finite)
    least, greatest = staticmethod(ends.least), staticmethod(ends.greatest)

    def constant(self, x: Interval) -> Interval:
        """An interval that holds x. Only doubles may be used without this."""
        return x

    def choose(self, condition: Condition, x: Interval, y: Interval) -> Interval:
        return x if condition else y

    def no(self, condition: Condition) -> Condition:
        return not condition

    def all(self, conditions: Iterable[Condition]) -> Condition:
        return all(conditions)

    def any(self, conditions: Iterable[Condition]) -> Condition:
        return any(conditions)

    def surely(self, condition: Condition) -> bool:
        """For skipping work that cannot matter. The recorder may say no when the truth is yes."""
        return bool(condition)

    def require(self, condition: Condition, reason: str) -> None:
        require(condition, reason)
