"""Private. Meeting other libraries. Each is imported only once one of its objects is seen."""

import sys


def is_sympy(value: object) -> bool:
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, sympy.Basic)
