"""Bounds in the forms that users give them, and variables declared with bounds."""

import operator
from collections.abc import Iterable, Mapping
from typing import Any

from certopt.frontend.expressions.expression import Expression, const, declarations, declare
from certopt.frontend.expressions.flatten import check_count, check_ends
from certopt.frontend.libraries import is_sympy
from certopt.frontend.text.formula import parse_constant
from certopt.model.numbers import infinite_sign
from certopt.runtime.errors import CertoptError

# None stands for an infinite end.
Ends = tuple[Expression | None, Expression | None]


def variable(name: str, lo: Any = None, hi: Any = None, integer: bool = False) -> Expression:
    """Declare a variable.

    Parameters
    ----------
    name : str
    lo, hi : number, str, constant Expression or None
        Its bounds. None is infinite, and text such as "0.1" or "pi/2" is exact.
    integer : bool, default False

    Returns
    -------
    Expression

    Examples
    --------
    >>> import certopt as co
    >>> x = co.variable("x", 0, "pi")
    >>> round(co.maximize(x * co.sin(x)).fun, 4)
    1.8197
    """
    return declare(name_of(name), *read_ends(name, (lo, hi)), bool(integer))


def variables(name: str, n: int, lo: Any = None, hi: Any = None, integer: Any = False) -> Any:
    """Declare the variables name[0] to name[n-1].

    Parameters
    ----------
    name : str
    n : int
    lo, hi, integer
        As for `variable`. Each is one value for all the variables, or a sequence with one for each.

    Returns
    -------
    ndarray of Expression
        NumPy's functions and operators build expressions from it.

    Examples
    --------
    >>> import certopt as co
    >>> x = co.variables("x", 3, -1, [1, 2, 3])
    >>> co.maximize(x.sum()).x.tolist()
    [1.0, 2.0, 3.0]
    """
    from certopt.frontend.expressions.arrays import vector

    count = read_count(n, "the number of variables")
    settings = {"lo": lo, "hi": hi, "integer": integer}
    columns = [one_each(value, count, f"{key} of {name}") for key, value in settings.items()]
    rows = enumerate(zip(*columns, strict=True))
    return vector([variable(f"{name_of(name)}[{index}]", *row) for index, row in rows])


def read_count(value: Any, what: str) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or operator.index(value) < 1:
        raise CertoptError(f"{what} must be a positive integer, not {value!r}")
    check_count(value)
    return operator.index(value)


def is_sequence(value: object) -> bool:
    """Whether it holds items in an order; text counts as one value."""
    if isinstance(value, (str, bytes, Mapping, set, frozenset)):
        return False
    return isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0


def one_each(value: Any, count: int, what: str) -> list[Any]:
    """`count` values, from that many or from a single one."""
    items = list(value) if is_sequence(value) else [value] * count
    if len(items) != count:
        raise CertoptError(f"{what} has {len(items)} values, where 1 or {count} are needed")
    return items


def name_of(key: Any) -> str:
    """The name that text, a variable or a SymPy symbol gives."""
    if isinstance(key, Expression) and key._op == "var":
        return str(key._value.name)
    if (isinstance(key, str) and key.strip()) or (is_sympy(key) and key.is_symbol):
        return str(key)
    raise CertoptError(f"expected a variable or its name, not {key!r}")


def list_bounds(bounds: Any) -> dict[str, Any] | list[Any] | None:
    """The pairs, still unread, by name or in order."""
    if bounds is None:
        return None
    if isinstance(bounds, Mapping):
        named = {name_of(key): pair for key, pair in bounds.items()}
        if len(named) < len(bounds):
            raise CertoptError("the bounds name one variable twice")
        return named
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        lows, highs = (list(v) if is_sequence(v) else [v] for v in (bounds.lb, bounds.ub))
        if len(lows) == 1:
            lows *= len(highs)
        highs = one_each(highs[0] if len(highs) == 1 else highs, len(lows), "the upper bound")
        return list(zip(lows, highs, strict=True))
    if not is_sequence(bounds):
        raise CertoptError(
            "bounds must be pairs (lo, hi) in order, a dict of pairs by name, or SciPy's Bounds, "
            f"not {type(bounds).__name__}"
        )
    pairs = list(bounds)
    if pairs and not any(map(is_sequence, pairs)):
        raise CertoptError("bounds must hold a pair for each variable: write [(lo, hi), ...]")
    check_count(len(pairs))
    return pairs


def read_ends(name: str, pair: Any) -> Ends:
    items = list(pair) if is_sequence(pair) else []
    if len(items) != 2:
        raise CertoptError(f"the bounds of {name} must be a pair (lo, hi), not {pair!r:.60}")
    lo = read_end(items[0], -1, f"the lower bound of {name}")
    hi = read_end(items[1], 1, f"the upper bound of {name}")
    check_ends(name, lo, hi)
    return lo, hi


def read_end(value: Any, side: int, what: str) -> Expression | None:
    """None for the infinity on this side, which is -1 below and +1 above."""
    if getattr(value, "ndim", None) == 0:
        value = value[()]
    sign = infinite_sign(str(value) if is_sympy(value) else value)
    if value is None or sign == side:
        return None
    if sign:
        raise CertoptError(f"{what} is {value}, which leaves no real number")
    return read_constant(value, what)


def read_constant(value: Any, what: str) -> Expression:
    if isinstance(value, str) and value.strip().lower() != "nan":
        return parse_constant(value, what)
    try:
        if is_sympy(value):
            from certopt.frontend.sympy_input import from_sympy

            value = from_sympy(value, lambda name, needed: declare(name))
        if isinstance(value, Expression) and declarations([value]):
            raise CertoptError("it must be constant; state a dependence as a constraint")
        return const(value)
    except CertoptError as error:
        is_nan = isinstance(value, (float, str)) and str(value).strip().lower() == "nan"
        raise CertoptError(f"{what} is NaN" if is_nan else f"{what}: {error}") from None
