"""What can be told of a function that Python runs itself, without its source."""

import dis
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from types import CodeType

from certopt.frontend.execution.effects import CHANGING_NAMES

_STORES = frozenset(
    f"{verb}_{kind}"
    for verb in ("STORE", "DELETE")
    for kind in ("ATTR", "SUBSCR", "SLICE", "GLOBAL")
)
# These answer otherwise for a variable than for a float, and raise no error.
_INQUIRIES = frozenset(
    "isinstance type isscalar dtype hasattr getattr str repr format print cache_clear".split()  # noqa: SIM905
)


def inner_codes(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from inner_codes(constant)


@lru_cache(maxsize=256)
def has_handler(code: CodeType) -> bool:
    """Whether it, or a function in it, has a `try` or a `with`."""
    instructions = (i for own in (code, *inner_codes(code)) for i in dis.get_instructions(own))
    return any(instruction.opname == "PUSH_EXC_INFO" for instruction in instructions)


@lru_cache(maxsize=256)
def may_write(code: CodeType, to_locals: bool = True) -> bool:
    """Whether it may change an object. Without `to_locals`, a local's `append` and the like do not count."""
    for before, own in pairwise(dis.get_instructions(code)):
        if own.opname in _STORES or (
            own.opname == "STORE_DEREF" and own.argval in code.co_freevars
        ):
            return True
        is_changer = own.opcode in dis.hasname and own.argval in CHANGING_NAMES
        if is_changer and (to_locals or not before.opname.startswith("LOAD_FAST")):
            return True
    return False


@lru_cache(maxsize=256)
def is_plain(code: CodeType) -> bool:
    """Whether a call on variables does as one on floats, or fails, and leaves none of them behind."""
    has_text = any(i.opname.startswith("FORMAT_") for i in dis.get_instructions(code))
    is_curious = has_text or not _INQUIRIES.isdisjoint(code.co_names)
    return not (is_curious or has_handler(code) or may_write(code, to_locals=False))
