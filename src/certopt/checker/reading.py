"""The container: a version line, one zlib stream, and a SHA-256 digest of both."""

import hashlib
import json
import math
import sys
import zlib
from array import array
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain
from operator import length_hint
from typing import Any, BinaryIO, NoReturn

from certopt.checker.allowance import Allowance

_START = b"certopt certificate "
_VERSIONS = {_START + b"1\n": 1, _START + b"2\n": 2}
MOST_HEADER_BYTES = 2**27
MOST_NUMBER_DIGITS = 100_000
_BLOCK = 2**16
# For what a file of version 2 may hold in future.
LATER = "; a later release of certopt may have it"


class Invalid(Exception):
    """The file does not prove what it claims."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise Invalid(reason)


def whole(value: Any, least: int, most: int, what: str) -> int:
    in_range = type(value) in (int, float) and least <= value <= most and value == int(value)
    if not in_range:
        raise Invalid(f"{what} is out of range")
    return int(value)


def index(value: Any, count: int, what: str) -> int:
    return whole(value, 0, count - 1, what)


def rational(text: str) -> Fraction:
    require(len(text) <= MOST_NUMBER_DIGITS, "a number is too long")
    numerator, denominator = text.split("/")
    return Fraction(int(numerator, 16), int(denominator, 16))


def number(text: str) -> Fraction | float:
    return float(text) if text in ("inf", "-inf") else rational(text)


def _refuse(text: str) -> NoReturn:
    raise Invalid(f"the header holds {text[:20]}, which is not written as an integer")


def _distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Readers of JSON differ in which of two values they take."""
    found = dict(pairs)
    require(len(found) == len(pairs), "the header repeats a key")
    return found


class Reader:
    """Reads the header, then the words on demand, holding one block at a time."""

    def __init__(self, file: BinaryIO) -> None:
        first = file.readline(64)
        require(first.startswith(_START), "this is not a certopt certificate")
        require(first in _VERSIONS, f"unknown format version {first[20:].strip()!r}")
        self.version = _VERSIONS[first]
        # The digest comes first, so that damage is found at once and named as such.
        remaining = file.seek(0, 2) - 32 - file.seek(0)
        digest, self._end = hashlib.sha256(), remaining
        while remaining > 0 and (block := file.read(min(remaining, _BLOCK))):
            digest.update(block)
            remaining -= len(block)
        require(file.read() == digest.digest(), "the file is cut or altered: its digest is wrong")
        file.seek(len(first))
        self._file, self._packed = file, zlib.decompressobj()
        self._buffer, self.words_read = bytearray(), 0
        self.allowance = Allowance(self._end)
        self._room, searched = self.allowance.unpacked_bytes, 0
        while (end := self._buffer.find(b"\n", searched)) < 0:
            searched = len(self._buffer)
            require(searched <= MOST_HEADER_BYTES, "the header is too large")
            require(self._fill(), "the header does not end")
        # Every value but the first follows one of these.
        values = sum(self._buffer.count(mark, 0, end) for mark in (b",", b"[", b"{", b":"))
        require(values <= self.allowance.header_values, "the header is too large for its file")
        self.header = json.loads(
            self._buffer[:end].decode(),
            parse_float=_refuse,
            parse_constant=_refuse,
            object_pairs_hook=_distinct,
        )
        del self._buffer[: end + 1]
        self._block: Iterator[float] = iter(())
        # The words, one at a time. Asking for more than there are raises `Invalid`.
        self.stream = chain.from_iterable(self._blocks())

    def _fill(self) -> bool:
        if self._packed.eof:
            return False
        block = self._packed.unconsumed_tail or self._file.read(
            min(_BLOCK, self._end - self._file.tell())
        )
        data = self._packed.decompress(block, _BLOCK)
        self._buffer += data
        self._room -= len(data)
        require(
            self._room >= 0, "the contents are too large for the file: it is packed too tightly"
        )
        return bool(block or data)

    def _blocks(self) -> Iterator[Iterator[float]]:
        while True:
            while len(self._buffer) < 8:
                require(self._fill(), "the proof ends before the domain is covered")
            words = array("d", self._buffer[: len(self._buffer) & ~7])
            del self._buffer[: 8 * len(words)]
            if sys.byteorder == "big":
                words.byteswap()
            require(all(map(math.isfinite, words)), "a number in the proof is not finite")
            self.words_read += len(words)
            self._block = iter(words.tolist())
            yield self._block

    def whole(self, least: int, most: int, what: str) -> int:
        return whole(next(self.stream), least, most, what)

    def finish(self) -> None:
        while not self._buffer and self._fill():
            pass
        ended = self._packed.eof and self._file.tell() - len(self._packed.unused_data) == self._end
        is_spent = not self._buffer and not length_hint(self._block)
        require(ended and is_spent, "there is more in the file than its proof")
