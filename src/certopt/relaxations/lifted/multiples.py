"""Rows times columns (RLT), where every product has a column: proofs/lifting.md, "Multiples"."""

import math
from collections import defaultdict
from contextlib import suppress
from fractions import Fraction

from certopt.engines.base import Floats
from certopt.model.lifting.lifting import Lifting
from certopt.model.lifting.polynomials import CONSTANT, Form, Unliftable, add_to
from certopt.relaxations.lifted.derivations import Derivations
from certopt.relaxations.lifted.layout import MULTIPLY
from certopt.relaxations.lifted.rows import Rows
from certopt.runtime import tuning


class Multiples:
    def __init__(self, lifting: Lifting) -> None:
        self._lifted = lifted = lifting.lifted
        partners: dict[int, set[int]] = defaultdict(set)
        for op, _, a, b, exponent, _ in lifted.relations:
            if op == "mul" or (op, b, exponent) == ("powi", -1, 2):
                partners[a].add(a if b < 0 else b)
                partners[a if b < 0 else b].add(a)
        for j in lifted.binary & partners.keys():
            partners[j].add(j)
        pairs = dict.fromkeys(lifting.multiples)
        for r, row in enumerate(lifted.rows):
            columns = [j for j in row.form if j != CONSTANT]
            if r != lifting.objective and len(columns) > 1 and all(j in partners for j in columns):
                factors = set.intersection(*(partners[j] for j in columns))
                pairs |= dict.fromkeys((r, factor) for factor in sorted(factors))
        self._pairs = list(pairs)[: tuning.MOST_MULTIPLES]
        # The products of the rows' columns, which need all their estimators.
        self.columns = sorted(
            {j for pair in self._pairs for j in self._product(*pair)} - {CONSTANT}
        )

    def _product(self, row: int, factor: int) -> Form:
        lifted, total = self._lifted, Form()
        for j, c in lifted.rows[row].form.items():
            term = lifted.product_of(j, factor)
            add_to(total, {lifted.monomials[term] if term else CONSTANT: c})
        return total

    def rows(self, box: Floats, derivations: Derivations, equations: bool) -> list[Rows]:
        """Those of equations, or else of inequalities, that the box allows and that are not yet made."""
        found = []
        for r, factor in self._pairs[:]:
            form, lo, hi, _ = self._lifted.rows[r]
            if (lo > -math.inf) != equations:
                continue
            side, product = box[:, factor].tolist(), self._product(r, factor)
            for upper in (0,) if equations else (0, 1):
                size = max(map(abs, side)) if hi else 0.0
                if not math.isfinite(size if equations else side[upper]):
                    continue
                own: tuple[Form, Fraction | float, Fraction | float]
                if equations:
                    own = product, -Fraction(hi) * Fraction(size), Fraction(hi) * Fraction(size)
                else:
                    # Each inequality's limit is 0, and form·(x - lo) and form·(hi - x) are at most that.
                    total = add_to(dict(product), form, -Fraction(side[upper]))
                    own = add_to({}, total, 1 - 2 * upper), -math.inf, 0
                if equations:
                    self._pairs.remove((r, factor))
                with suppress(Unliftable):
                    found.append(Rows.exact([own], [code := derivations.new_code()]))
                    derivations.add(
                        [MULTIPLY, code, r, factor, 0 if equations else 2 * upper - 1], code, []
                    )
        return found
