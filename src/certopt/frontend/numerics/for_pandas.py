"""The methods of a Series of plain objects, as a column of a DataFrame is."""

from typing import Any

from certopt.frontend.expressions.labelled import REDUCTIONS, is_labelled
from certopt.frontend.numerics.stand_ins import OnVariables, lifted, owner_of


def find(function: Any) -> OnVariables | None:
    owner = owner_of(function)
    if is_labelled(owner) and owner.ndim == 1 and function.__name__ in REDUCTIONS:
        return lambda *args, **options: getattr(lifted(owner), function.__name__)(*args, **options)
    return None
