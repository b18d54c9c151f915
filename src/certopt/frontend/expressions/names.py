"""Variables' names in formula text. One that would read as something else goes in backquotes."""

import re
import sys

from certopt.frontend.expressions import functions
from certopt.runtime.errors import CertoptError

QUOTED = r"`[^`\n]*+`"
_PLAIN = re.compile(r"([^\W\d]\w*)(\[[0-9]+(?:,[0-9]+)*\]|\([0-9]+(?:,[0-9]+)*\))?")
_ESCAPE = re.compile(r"\\(?:u\{([0-9a-fA-F]{1,6})\})?")
# These would be taken for numbers, by the parser or by a person.
_CONSTANTS = ("pi", "π")


def name_text(name: str) -> str:
    match = _PLAIN.fullmatch(name)
    if match and match[1].isidentifier() and (name[0].isalpha() or name[0] == "_"):
        is_call = name.endswith(")") and functions.find(match[1])
        if not is_call and name not in _CONSTANTS:
            return name
    return "`" + "".join(c if _stands_as_is(c) else f"\\u{{{ord(c):x}}}" for c in name) + "`"


def _stands_as_is(character: str) -> bool:
    """Other symbols may be invisible, steer a terminal, or be read as an operator's look-alike."""
    return character.isalnum() or (" " <= character <= "~" and character not in "`\\")


def unquoted(token: str) -> str:
    def character(escape: re.Match[str]) -> str:
        if escape[1] is None or int(escape[1], 16) > sys.maxunicode:
            raise CertoptError("in a quoted name, a backslash starts a character such as \\u{5c}")
        return chr(int(escape[1], 16))

    return _ESCAPE.sub(character, token[1:-1])
