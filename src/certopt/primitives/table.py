"""The table of primitives, by the name of the operation."""

from certopt.primitives import functions
from certopt.primitives.entry import Primitive
from certopt.primitives.jumps import CONDITIONS, STAIRCASES
from certopt.primitives.operators import OPERATORS
from certopt.primitives.special import SPECIAL

FUNCTIONS = {name: entry for name, entry in vars(functions).items() if isinstance(entry, Primitive)}
FUNCTIONS |= STAIRCASES
PRIMITIVES: dict[str, Primitive] = OPERATORS | CONDITIONS | FUNCTIONS | SPECIAL
