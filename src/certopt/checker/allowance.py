"""How much a file of a given size may ask of the checker: docs/certificates.md, "Limits".

A few compressed bytes can describe gigabytes, or hours of arithmetic. Each allowance has a fixed
part, and a part for each byte of the file that is well above what the solver's own files use.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from certopt.checker.operations import OPERATIONS

MOST_NODES = 10_000_000
MOST_PARAMETERS = 10_000_000
_FREE_BITS = 2400


@dataclass(frozen=True)
class Allowance:
    file_bytes: int

    @property
    def unpacked_bytes(self) -> int:
        """zlib's fastest level, which the solver uses, packs at most 230 bytes into one."""
        return 2**21 + 256 * self.file_bytes

    @property
    def header_values(self) -> int:
        return 2_000_000 + 16 * self.file_bytes

    @property
    def nodes(self) -> int:
        return min(MOST_NODES, 1_000_000 + 200 * self.file_bytes)

    @property
    def parameters(self) -> int:
        return min(MOST_PARAMETERS, 200_000 + 16 * self.file_bytes)

    @property
    def bit_pairs(self) -> int:
        """For exact arithmetic, in which an operation costs the product of its operands' bits."""
        return 600_000_000_000 + 60_000_000 * self.file_bytes

    @property
    def products(self) -> int:
        """Operations on short fractions, for the polynomials of one lifting."""
        return 3_000_000 + 100 * self.file_bytes

    def precision(self, operations: Iterable[str]) -> int:
        """The most bits at which these operations may be evaluated. Fewer bits are always sound."""
        cost = sum(OPERATIONS[op].cost for op in operations)
        microseconds = 2_000_000 + 5_000 * self.file_bytes
        return max(_FREE_BITS, int(10_000 * math.sqrt(microseconds / cost)))
