"""The two ways in which a check can end early."""

from collections.abc import Callable

from second_checker.intervals import precision


class Invalid(Exception):
    """Something cannot be read, or cannot be established."""


class Unsupported(Exception):
    """The file uses a part of the format that this checker leaves out."""


def need(condition: object, reason: str) -> None:
    if not condition:
        raise Invalid(reason)


def establish(bits: int, check: Callable[..., None], *arguments) -> None:
    """Run a check at the precision that the format advises, and with more bits if it fails."""
    bits = min(max(bits, 53), 131_072) + 80  # the page's 75, and some for the radius of a ball
    try:
        with precision(bits):
            check(*arguments)
    except Invalid:
        with precision(bits + 2400):
            check(*arguments)
