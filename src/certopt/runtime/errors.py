"""The one error that bad input raises."""

from typing import Any


class CertoptError(ValueError):
    """Bad input. The message names the cause and, where there is one, the place."""

    # Where a run failed part of the way, as on a full disk: the Result with the bounds it had.
    result: Any = None
