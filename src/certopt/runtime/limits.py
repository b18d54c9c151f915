"""Limits on input. Past them a model is refused at once (docs/models.md, "Limits")."""

MAX_FILE_BYTES = 64 * 2**20
MAX_NESTING = 1_000
MAX_VARIABLES = 1_000_000
MAX_NODES = 5_000_000
# Tokens read again and entries computed, as Minibex loops, sums, matrices and calls expand.
MAX_EXPANSION = 10_000_000
MAX_EXPONENT = 1_000_000
MAX_DECIMAL_EXPONENT = 5_000
MAX_DIGITS = 4_000
# Room for any literal within the two limits above.
MAX_CONSTANT_BITS = 32_768
MAX_PRECISION = 100_000
MAX_MINIMIZERS = 10_000
# Of a Python function: paths that cannot be merged, and rounds of a loop that a variable may end.
MAX_PATHS = 1_024
MAX_UNROLLED = 1_000

PAST_NESTING = f"brackets are nested past the limit of {MAX_NESTING:,}"
PAST_VARIABLES = f"the model is past the limit of {MAX_VARIABLES:,} variables"
PAST_NODES = f"the model is past the limit of {MAX_NODES:,} operations"
