"""Private. Reading what users write: formula text, bounds, Minibex and .nl files."""

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from certopt.api.problem import Problem


def load(path: str | os.PathLike[str]) -> "Problem":
    """The problem in a Minibex (.bch, .mbx) or AMPL (.nl) file; "-" reads standard input."""
    from certopt.api.problem import from_model
    from certopt.frontend.files import files_read, read_model

    return from_model(read_model(path), files_read(path))
