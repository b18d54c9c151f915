"""Model files as people save them: the one place that reads bytes and decodes them."""

import codecs
import os
import re
import sys
from pathlib import Path

from certopt.frontend.minibex.reader import read_minibex
from certopt.frontend.nl.reader import read_nl
from certopt.frontend.text.printed import is_printed_model, read_printed_model
from certopt.model.flat import Model
from certopt.runtime.atomic import Input
from certopt.runtime.collector import collector_paused
from certopt.runtime.errors import CertoptError
from certopt.runtime.limits import MAX_FILE_BYTES

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NL_START = re.compile(r"\s*[gb][0-9 \t]", re.IGNORECASE)
_BINARY_NL_START = re.compile(rb"[bB][0-9 \t]")
_ARCHIVES = (b"\x1f\x8b", b"PK\x03\x04", b"\xfd7zXZ")


def read_model(path: str | os.PathLike[str], ordered_bounds: bool = True) -> Model:
    """The format is told by the content, and failing that by the suffix.

    Without `ordered_bounds`, reversed bounds in a .nl file are no error.
    """
    if not isinstance(path, (str, os.PathLike)):
        raise CertoptError(f"expected the path of a model file, not {type(path).__name__}")
    file = None if path == "-" else Path(path)
    source = _source(file)
    content = read_content(file)
    if not content.strip():
        raise CertoptError(f"{source} is empty")
    is_named_nl = file is not None and file.suffix.lower() == ".nl"
    with collector_paused():
        if isinstance(content, bytes) or _NL_START.match(content) or is_named_nl:
            return read_nl(content, source, _column_names(file), ordered_bounds)
        if is_printed_model(content):
            return read_printed_model(content, source)
        return read_minibex(content, source)


def files_read(path: str | os.PathLike[str]) -> tuple[Input, ...]:
    """All that `read_model` may have opened, whatever the working folder becomes."""
    if path == "-":
        return (None,)
    files = Path(path), Path(path).with_suffix(".col")
    return tuple(Path(os.path.realpath(file)) for file in files if os.path.exists(file))


def _column_names(file: Path | None) -> list[str] | None:
    if file is None or not os.path.isfile(columns := file.with_suffix(".col")):
        return None
    lines = _text(_read(columns)).split("\n")
    return [name for line in lines if (name := line.strip())]


def _source(file: Path | None) -> str:
    return "standard input" if file is None else str(file)


def read_content(file: Path | None) -> str | bytes:
    """Text, or the bytes of a binary .nl file. None stands for standard input."""
    data = _read(file)
    return data if isinstance(data, bytes) and _BINARY_NL_START.match(data) else _text(data)


def _read(file: Path | None) -> str | bytes:
    source = _source(file)
    try:
        if file is None:
            data = getattr(sys.stdin, "buffer", sys.stdin).read(MAX_FILE_BYTES + 1)
        else:
            with file.open("rb") as stream:
                data = stream.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise CertoptError(f"cannot read {source}: {reason}") from None
    if len(data) > MAX_FILE_BYTES:
        raise CertoptError(f"{source} is past the limit of {MAX_FILE_BYTES // 2**20} MiB")
    if isinstance(data, bytes) and data.startswith(_ARCHIVES):
        raise CertoptError(f"{source} is compressed: unpack it first")
    return data


def _text(data: str | bytes) -> str:
    text = _decoded(data) if isinstance(data, bytes) else data
    # DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _decoded(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    # Without a mark, UTF-16 shows in the zero byte of the first character.
    if 0 in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        # Digits and operators are the same in every code page; only comments and names differ.
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
