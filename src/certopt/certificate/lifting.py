"""A lifting as the plain data of a lemma: docs/certificates.md, "The method lifted"."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from certopt.certificate.description import number_text
from certopt.model.lifting.columns import Column
from certopt.model.lifting.lifting import Lifting


def _pairs(items: Iterable[tuple[int, Fraction | int]]) -> list[list[Any]]:
    return [[column, number_text(value)] for column, value in items]


def _column(column: Column) -> list[Any]:
    kind, content = column
    if kind == "polynomial":
        return [kind, [[_pairs(term), number_text(c)] for term, c in content.items()]]
    if kind in ("sum", "monomial"):
        return [kind, _pairs(content.items() if kind == "sum" else content)]
    return [kind, *content]


def describe_lifting(lifting: Lifting) -> dict[str, Any]:
    lifted = lifting.lifted
    return {
        "columns": list(map(_column, lifted.columns[lifted.n :])),
        "folds": list(lifting.folds.values()),
        "ends": lifting.ends,
        "rows": [
            [*row.reason] + [_pairs(row.form.items())] * (row.reason[0] not in ("sum", "abs"))
            for row in lifted.rows
        ],
        "relations": [[*r[:4], number_text(r.exponent), r.ratio] for r in lifted.relations],
    }
