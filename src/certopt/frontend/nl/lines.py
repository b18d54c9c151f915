"""The lines of a .nl file. The binary form is decoded into the lines that the text form would have."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Iterator

from certopt.frontend.nl.operators import COUNTED
from certopt.frontend.text.tokens import plain
from certopt.runtime.errors import CertoptError

_HEADER_LINES, _ARITHMETIC_LINE = 10, 6
# By the header's kind of arithmetic. 0 stands for the writer's own, which today is little-endian.
_BYTE_ORDERS = {0: "<", 1: "<", 2: ">"}
# What follows each letter, in the codes of `struct`.
_FIELDS = {
    "o": "i", "n": "d", "s": "h", "l": "i", "v": "i", "C": "i", "O": "ii", "V": "iii",
    "J": "ii", "G": "ii", "x": "i", "d": "i", "k": "i", "S": "iii",
}  # fmt: skip
_FIELDS_OF_BOUNDS = {"0": "dd", "1": "d", "2": "d", "4": "d"}
_REAL_SUFFIX = 4


def counts(text: str, least: int, padded: int = 0) -> list[int]:
    """At least `least` whole numbers, followed by zeros up to `padded` of them."""
    fields = text.split()
    if len(fields) < least or not all(f.isascii() and f.isdigit() and len(f) < 19 for f in fields):
        raise CertoptError(f"expected {least} whole number(s), found {text[:40]!r}")
    return [int(field) for field in fields] + [0] * (padded - len(fields))


class Lines(ABC):
    # Of the line last read.
    comment = ""

    @property
    @abstractmethod
    def place(self) -> str:
        """Where the line last read is, for an error."""

    @abstractmethod
    def remaining(self) -> int:
        """At least the number of lines that are left."""

    @abstractmethod
    def next(self) -> str:
        """The next line that holds more than a comment; empty at the end."""

    def required(self) -> str:
        line = self.next()
        if not line:
            raise CertoptError("the file ends too soon")
        return line


class TextLines(Lines):
    def __init__(self, text: str) -> None:
        self._text = plain(text).rstrip() + "\n"
        self._count = self._text.count("\n")
        self._number = self._offset = 0

    @property
    def place(self) -> str:
        return f"line {self._number}"

    def remaining(self) -> int:
        return self._count - self._number

    def next(self) -> str:
        while self._number < self._count:
            self._number += 1
            end = self._text.index("\n", self._offset)
            line, _, self.comment = self._text[self._offset : end].partition("#")
            self._offset = end + 1
            if line := line.strip():
                return line
        return ""


class BinaryLines(Lines):
    """The header is text in both forms.

    A double becomes the shortest decimal that rounds to it, as in AMPL's own text form, so the two
    forms of a model are one problem.
    """

    def __init__(self, data: bytes) -> None:
        self._data, self._offset, self._order = data, 0, "<"
        self._lines = self._decoded()

    @property
    def place(self) -> str:
        return f"byte {self._offset}"

    def remaining(self) -> int:
        return len(self._data) - self._offset

    def next(self) -> str:
        return next(self._lines, "")

    def _decoded(self) -> Iterator[str]:
        header = []
        for number in range(1, _HEADER_LINES + 1):
            if (end := self._data.find(b"\n", self._offset)) < 0:
                return
            header.append(self._data[self._offset : end].partition(b"#")[0].decode("latin-1"))
            self._offset = end + 1
            if number == _ARITHMETIC_LINE:
                self._order = _BYTE_ORDERS.get(counts(header[-1], 2, 3)[2], "")
                if not self._order:
                    raise CertoptError("its numbers are not IEEE 754 doubles: write the text form")
            yield header[-1].strip()
        variables, constraints = counts(header[1], 2)[:2]
        while self.remaining():
            letter = self._letter()
            if letter in "rb":
                yield letter
                for _ in range(constraints if letter == "r" else variables):
                    kind = self._letter()
                    yield f"{kind} {_joined(self._numbers(_FIELDS_OF_BOUNDS.get(kind, '')))}"
            else:
                yield from self._item(letter, self._numbers(_FIELDS.get(letter, "")))

    def _item(self, letter: str, fields: tuple[int, ...]) -> Iterator[str]:
        """A part of an expression, or a segment's heading with the rows that it announces."""
        line, rows, layout = letter + _joined(fields), 0, "id"
        if letter == "S":
            kind, rows, length = fields
            line = f"S{kind} {rows} {self._take(length).decode('latin-1')}"
            layout = "id" if kind & _REAL_SUFFIX else "ii"
        elif letter in "VJG":
            rows = fields[1]
        elif letter in "xdk":
            rows, layout = fields[0], "i" if letter == "k" else "id"
        elif letter == "o" and fields[0] in COUNTED:
            rows, layout = 1, "i"
        yield line
        for _ in range(rows):
            yield _joined(self._numbers(layout))

    def _take(self, size: int) -> bytes:
        if not 0 <= size <= self.remaining():
            raise CertoptError("the file ends too soon")
        self._offset += size
        return self._data[self._offset - size : self._offset]

    def _letter(self) -> str:
        letter = self._take(1)
        if not letter.isalnum():
            raise CertoptError(f"expected a letter or a digit, found the byte {letter.hex()}")
        return letter.decode()

    def _numbers(self, layout: str) -> tuple[int, ...]:
        layout = self._order + layout
        return struct.unpack(layout, self._take(struct.calcsize(layout)))


def _joined(numbers: tuple[float, ...]) -> str:
    return " ".join(map(repr, numbers))
