"""The one error that bad input raises."""

from typing import Any


class CertoptError(ValueError):
    """Bad input. The message names the cause and, where there is one, the place.

    Attributes
    ----------
    result : Result or None
        Where a run failed part of the way, as on a full disk, the bounds that it had.

    Examples
    --------
    >>> import certopt as co
    >>> co.minimize("x", {"x": (2, 1)})
    Traceback (most recent call last):
    certopt.runtime.errors.CertoptError: the bounds of x are reversed: 2 is above 1
    """

    result: Any = None
