"""Text that shows a variable's value."""

from typing import Any

from certopt.frontend.expressions.expression import refuse


class UnknownText(str):
    """It may be joined, printed, logged or put in an error, but not read."""

    def _refuse(self, *_: Any, **__: Any) -> Any:
        refuse("text that is made from a variable has no single value, so it cannot be used here")

    def _reworded(self, *_: Any, **__: Any) -> Any:
        return self

    def __getattribute__(self, name: str) -> Any:
        if name[0] != "_" and hasattr(str, name):
            return self._reworded if name in _REWORDINGS else self._refuse
        return super().__getattribute__(name)

    __eq__ = __ne__ = __lt__ = __le__ = __gt__ = __ge__ = __hash__ = _refuse
    __len__ = __iter__ = __getitem__ = __contains__ = __float__ = __int__ = _refuse
    __add__ = __radd__ = __mul__ = __rmul__ = __mod__ = _reworded


_REWORDINGS = ("center", "ljust", "rjust", "strip", "lstrip", "rstrip", "replace", "format")
