"""Reading users' numbers as the exact rationals that they stand for."""

import math
import numbers
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

from certopt.runtime.errors import CertoptError
from certopt.runtime.limits import MAX_CONSTANT_BITS, MAX_DECIMAL_EXPONENT, MAX_DIGITS

_DECIMAL = re.compile(r"([+-]?)([0-9]*)(?:\.([0-9]*))?(?:[eE]([+-]?[0-9]+))?")
_INFINITY = re.compile(r"([+-]?)(?:inf|infinity|oo|∞)", re.IGNORECASE)


def is_number(value: object) -> bool:
    return isinstance(value, (float, int, numbers.Real, Decimal)) or is_boolean(value)


def is_boolean(value: object) -> bool:
    """Python's or NumPy's."""
    return type(value).__name__ == "bool"


def fits(value: Fraction) -> bool:
    """Whether the rational is small enough to keep as one constant."""
    return max(value.numerator.bit_length(), value.denominator.bit_length()) <= MAX_CONSTANT_BITS


def exact(value: object) -> Fraction:
    """The finite number that a float, integer, fraction, decimal or numeric text means."""
    if isinstance(value, (str, Decimal)):
        return exact_text(str(value))
    if isinstance(value, (int, numbers.Rational)):
        result = Fraction(int(value.numerator), int(value.denominator))
    elif is_boolean(value):
        result = Fraction(bool(value))
    elif hasattr(value, "_mpf_"):
        result = _from_binary(value)
    elif hasattr(value, "as_integer_ratio"):
        try:
            result = Fraction(*value.as_integer_ratio())
        except (OverflowError, ValueError):
            raise CertoptError(f"a constant must be a finite number, not {value}") from None
    else:
        raise CertoptError(f"expected a real number, not {type(value).__name__}")
    if not fits(result):
        raise CertoptError(f"a constant may have at most {MAX_CONSTANT_BITS:,} bits")
    return result


def infinite_sign(value: object) -> int:
    """+1 or -1 for an infinity, written as a number or as text; 0 for anything else."""
    if isinstance(value, (str, Decimal)):
        match = _INFINITY.fullmatch(_plain(str(value)))
        return 0 if match is None else -1 if match[1] == "-" else 1
    if isinstance(value, numbers.Real) and value in (math.inf, -math.inf):
        return -1 if value < 0 else 1
    return 0


def _from_binary(value: Any) -> Fraction:
    """A float of mpmath's or SymPy's."""
    sign, mantissa, exponent, _ = value._mpf_
    if exponent and not mantissa:
        raise CertoptError(f"a constant must be a finite number, not {value}")
    if abs(exponent) > MAX_CONSTANT_BITS:
        raise CertoptError(f"a constant may have at most {MAX_CONSTANT_BITS:,} bits")
    return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)


def _plain(text: str) -> str:
    return text.strip().replace("\N{MINUS SIGN}", "-")


def exact_text(text: str) -> Fraction:
    # Large models hold little else than short, plain decimals.
    whole, _, fraction = text.partition(".")
    digits = whole + fraction
    if len(text) < 30 and text.isascii() and digits.isdigit():
        return Fraction(int(digits), 10 ** len(fraction))
    if len(text) > MAX_DIGITS:
        raise CertoptError(f"a number may have at most {MAX_DIGITS:,} digits")
    numerator, slash, denominator = _plain(text).partition("/")
    value = _from_decimal(numerator.strip(), text)
    if slash:
        divisor = _from_decimal(denominator.strip(), text)
        if divisor == 0:
            raise CertoptError(f"{text!r} divides by zero")
        return exact(value / divisor)
    return value


def _from_decimal(decimal: str, whole_text: str) -> Fraction:
    match = _DECIMAL.fullmatch(decimal)
    if match is None or not (match[2] or match[3]):
        hint = " (write decimals with a point, not a comma)" if "," in decimal else ""
        raise CertoptError(f"{whole_text[:40]!r} is not a finite number{hint}")
    sign, whole, fraction, exponent = match.groups("")
    power = int(exponent or 0)
    if abs(power) > MAX_DECIMAL_EXPONENT:
        raise CertoptError(
            f"the exponent of {whole_text[:40]} is past the limit of ±{MAX_DECIMAL_EXPONENT:,}"
        )
    digits, power = int(sign + whole + fraction), power - len(fraction)
    return Fraction(digits * 10**power) if power >= 0 else Fraction(digits, 10**-power)


def double_at_most(value: Fraction) -> float:
    nearest = float(min(value, Fraction(2**1000)))
    return nearest if nearest <= value else math.nextafter(nearest, 0)
