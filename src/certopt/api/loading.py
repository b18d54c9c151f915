"""`load`: a problem from a model file."""

import os

from certopt.api.problem import Problem, from_model
from certopt.frontend.files import files_read, read_model


def load(path: str | os.PathLike[str]) -> Problem:
    """Read a problem from a Minibex (.bch, .mbx) file, an AMPL (.nl) file, or a printed model.

    Parameters
    ----------
    path : path
        "-" reads standard input.

    Returns
    -------
    Problem

    Raises
    ------
    CertoptError
        If the file cannot be read. The message names the cause and the place.

    Examples
    --------
    >>> import certopt as co
    >>> with open("bowl.bch", "w") as file:
    ...     print("variables x in [-1, 2]; minimize x^2;", file=file)
    >>> co.load("bowl.bch").names
    ('x',)
    """
    return from_model(read_model(path), files_read(path))
