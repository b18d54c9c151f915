"""The methods of the distributions in `scipy.stats`, frozen or not."""

import sys
from functools import partial
from inspect import Parameter, Signature
from typing import Any

from certopt.frontend.expressions.conditions import as_number
from certopt.frontend.expressions.expression import Expression, is_same, refuse
from certopt.frontend.expressions.items import as_real
from certopt.frontend.numerics import distributions
from certopt.frontend.numerics.stand_ins import OnVariables, elementwise, is_frozen, owner_of

_CUMULATIVE = ("cdf", "sf", "logcdf", "logsf")


def _parameters(law: Any, is_discrete: bool, args: Any, options: Any) -> list[Any]:
    """The location, the scale and the shapes, by SciPy's rules for arguments."""
    kind = Parameter.POSITIONAL_OR_KEYWORD
    shapes = [Parameter(name, kind) for name in (law.shapes or "").replace(",", " ").split()]
    others = [Parameter("loc", kind, default=0), Parameter("scale", kind, default=1)]
    bound = Signature(shapes + others[: 2 - is_discrete]).bind(*args, **options)
    given = {"loc": 0, "scale": 1} | bound.arguments
    return [given[p.name] for p in (*others, *shapes)]


def _evaluated(owner: Any, law: Any, method: str, *args: Any, **options: Any) -> Any:
    family = distributions.FAMILIES.get(law.name)
    # A subclass, or another instance, may have another density or support.
    known: Any = getattr(sys.modules["scipy.stats"], law.name, None)
    if family is None or law.__class__ != known.__class__ or (law.a, law.b) != (known.a, known.b):
        refuse(
            f"the distribution {law.name} cannot take variables: write its formula out. "
            f"These can: {', '.join(distributions.FAMILIES)}"
        )
    density = "pmf" if family.is_discrete else "pdf"
    if method not in (density, f"log{density}", *_CUMULATIVE):
        refuse(
            f"{law.name}.{method} cannot take variables: write its formula out. "
            f"These can: {density}, log{density}, {', '.join(_CUMULATIVE)}"
        )
    point, *args = args or [options.pop("k" if family.is_discrete else "x")]  # type: ignore[assignment]
    if owner is not law:
        if args or options:
            raise TypeError(f"{method} of a frozen distribution takes one argument")
        args, options = owner.args, owner.kwds
    # Counts repeat, and so does all that is built from them.
    built: dict[tuple[Any, ...], Expression] = {}

    def at(*items: Any) -> Expression:
        x, loc, *others = parts = [as_number(as_real(item)) for item in items]
        key = tuple(
            (p._value,) if p._op == "const" else id(item)
            for p, item in zip(parts, items, strict=True)
        )
        if key not in built:
            y = x if is_same(loc, as_number(0)) else x - loc
            built[key] = distributions.value(law.name, method, y, *others)
        return built[key]

    return elementwise(at, point, *_parameters(law, family.is_discrete, args, options))


def find(function: Any) -> OnVariables | None:
    stats, owner = sys.modules.get("scipy.stats"), owner_of(function)
    if stats is None:
        return None
    kinds = stats.rv_continuous, stats.rv_discrete
    # Freezing only keeps the parameters.
    if isinstance(function, kinds) or (isinstance(owner, kinds) and function.__name__ == "freeze"):
        return function
    law = owner.dist if is_frozen(owner) else owner
    return partial(_evaluated, owner, law, function.__name__) if isinstance(law, kinds) else None
