"""Reading Minibex, the modelling language of Ibex."""

import re
from dataclasses import replace

from certopt.frontend.expressions.expression import Declaration
from certopt.frontend.expressions.flatten import check_count, flatten
from certopt.frontend.minibex.expressions import COMMENT
from certopt.frontend.minibex.statements import MinibexReader
from certopt.frontend.minibex.survey import PastLimit, Survey
from certopt.frontend.text.text_size import LONG_TEXT, check_size, compacted
from certopt.model.flat import Model
from certopt.runtime.errors import CertoptError

# The steps of expansion after which it pays to estimate the rest.
_UNSURVEYED_STEPS = 50_000
_COMMENTS = re.compile(rf"{COMMENT}|/\*(?s:.*)")
_DECLARATIONS = re.compile(rb"variables(.*?);(?:function|minimize|maximize)", re.I | re.S)


def read_minibex(text: str, source: str = "Minibex") -> Model:
    if len(text) > LONG_TEXT:
        _check_long_text(compacted(text, _COMMENTS), source)
    reader = _SurveyingReader(text, source)
    with reader.locating_errors():
        try:
            objective, sense = reader.read()
        except PastLimit as refusal:
            message, reader.blamed = refusal.args
            raise CertoptError(message) from None
    for variable in reader.integers:
        variable._value = replace(variable._value, integer=True)
    variables: list[Declaration] = [variable._value for variable in reader.variables]
    constraints = reader.constraints
    # The tokens of a large file take as much room as its graph is about to.
    del reader
    return flatten(variables, objective, constraints, sense)


def _check_long_text(compact: bytes, source: str) -> None:
    check_size(compact, source)
    if section := _DECLARATIONS.match(compact, max(0, compact.lower().find(b"variables"))):
        try:
            check_count(1 + section[1].count(b";") - 2 * section[1].count(b";;"))
        except CertoptError as error:
            raise CertoptError(f"{source}: {error}") from None


class _SurveyingReader(MinibexReader):
    """Once a short text starts to expand, a survey finds out whether it will pass a limit."""

    def __init__(self, text: str, source: str) -> None:
        super().__init__(text, source)
        self._unsurveyed = text if len(text) <= LONG_TEXT else None

    def spend(self, work: float, foreseen: float = 0) -> None:
        super().spend(work, foreseen)
        if self._spent > _UNSURVEYED_STEPS and (text := self._unsurveyed) is not None:
            self._unsurveyed = None
            Survey(text, self._source).run()
