"""Text as tokens, and errors that name a line and a column."""

import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from certopt.runtime.errors import CertoptError
from certopt.runtime.limits import MAX_FILE_BYTES

# What word processors put in. One character for one, so that columns stay right.
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("−–‐‑﹣－", "-")
    | dict.fromkeys("×·⋅∗", "*")
    | dict.fromkeys("\u200b\u2060\ufeff", " ")
    | {"÷": "/", "’": "'"}
)
_NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?"
_DECIMAL_COMMA = re.compile(r"(?<![\w.])([0-9]{1,20}),([0-9]{1,20})(?![0-9.])")
_CONTEXT = 40

END = ""


def plain(text: str) -> str:
    return text if text.isascii() else text.translate(_TYPOGRAPHY)


def token_pattern(comment: str = "(?!)", extra: str = "(?!)") -> re.Pattern[str]:
    """Skips space and comments, and captures a token. Any stray character is a token too."""
    return re.compile(
        rf"\s*+(?:(?:{comment})\s*+)*+([-+(),;^]|[^\W\d]\w*+|{_NUMBER}|\*\*|[<>=!]=|{extra}|\S|\Z)"
    )


def is_numeral(token: str) -> bool:
    return token != "." and token != END and token[0] in "0123456789."


def is_name(token: str) -> bool:
    return token[:1].isalpha() or token[:1] == "_"


class Tokens:
    """A cursor over tokens. Their places in the text are worked out only for an error."""

    def __init__(
        self, text: str, source: str, pattern: re.Pattern[str], first_line: int = 1
    ) -> None:
        if len(text) > MAX_FILE_BYTES:
            raise CertoptError(f"{source} is past the limit of {MAX_FILE_BYTES // 2**20} MiB")
        self._text = plain(text)
        self._source, self._first_line = source, first_line
        self._pattern = pattern
        # The padding lets a reader look ahead without testing for the end.
        self.tokens: list[str] = pattern.findall(self._text)
        self.tokens += [END] * 3
        self.position = 0
        # The token that an error raised now would point to.
        self.blamed = 0

    def peek(self, ahead: int = 0) -> str:
        return self.tokens[self.position + ahead]

    def accept(self, word: str) -> bool:
        """Step over this symbol, or this keyword in any case, if it comes next."""
        found = self.tokens[self.position].lower() == word
        self.position += found
        return found

    def expect(self, word: str) -> None:
        if not self.accept(word):
            self.fail_expecting(repr(word))

    def fail_expecting(self, wanted: str) -> NoReturn:
        token = self.blame_next()
        found = "the end of the text" if token == END else repr(token[:_CONTEXT])
        hint = self.comma_hint(self.position - 1, self.position + 1) if token == "," else ""
        if token.startswith("/*"):
            raise CertoptError("this comment is never closed")
        raise CertoptError(f"expected {wanted}, found {found}{hint}")

    def blame_next(self) -> str:
        self.blamed = self.position
        return self.peek()

    def comma_hint(self, first: int, last: int) -> str:
        """Advice, where something between these tokens looks like a decimal comma."""
        text = self._text[self._span(max(first, 0))[0] : self._span(last)[1]]
        match = _DECIMAL_COMMA.search(text)
        return f" (if {match[0]} has a decimal comma, write {match[1]}.{match[2]})" if match else ""

    def _span(self, index: int) -> tuple[int, int]:
        match = next(itertools.islice(self._pattern.finditer(self._text), index, None), None)
        return match.span(1) if match and match[1] else (len(self._text.rstrip()),) * 2

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        try:
            yield
        except CertoptError as error:
            text, offset = self._text, self._span(self.blamed)[0]
            line = text.count("\n", 0, offset) + self._first_line
            start = text.rfind("\n", 0, offset) + 1
            first = max(start, offset - _CONTEXT)
            excerpt = text[first : offset + _CONTEXT].partition("\n")[0]
            shown = "".join(c if c.isprintable() else " " for c in excerpt)
            raise CertoptError(
                f"{self._source}, line {line}, column {offset - start + 1}: {error}\n"
                f"    {shown}\n    {' ' * (offset - first)}^"
            ) from None
