"""Reading one argument, with an error that names it."""

import difflib
import math
import numbers
from collections.abc import Iterable, Sequence
from fractions import Fraction

from certopt.model.numbers import double_at_most, exact, infinite_sign
from certopt.runtime.errors import CertoptError


def require_known(given: Iterable[str], known: Sequence[str]) -> None:
    for name in given:
        if name not in known:
            close = difflib.get_close_matches(name, known, 1)
            hint = f"did you mean {close[0]!r}?" if close else f"the options are {', '.join(known)}"
            raise CertoptError(f"unknown option {name!r}; {hint}")


def choice(name: str, value: object, allowed: Sequence[str]) -> str:
    text = value.lower().replace("_", "-") if isinstance(value, str) else None
    if text is None or text not in allowed:
        raise CertoptError(f"{name} must be one of {', '.join(allowed)}, not {value!r}")
    return text


def whole(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, numbers.Integral) and least <= int(value) <= most:
        return int(value)
    span = f"from {least:,} to {most:,}" if most < 2**64 else f"of at least {least}"
    raise CertoptError(f"{name} must be a whole number {span}, not {value!r}")


def amount(name: str, value: object) -> Fraction:
    """A finite number that is not negative, exactly."""
    try:
        number = exact(value)
    except CertoptError as error:
        raise CertoptError(f"{name} must be a finite number, 0 or more: {error}") from None
    if number < 0:
        raise CertoptError(f"{name} must not be negative, but is {value}")
    return number


def limit(name: str, value: object) -> float:
    return math.inf if infinite_sign(value) > 0 else double_at_most(amount(name, value))
