"""Writing a file so that readers, and a crash, see either the old contents or all of the new."""

import hashlib
import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path

from certopt.errors import CertoptError


def _draft(path: Path) -> Path:
    return path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.part")


def require_writable(path: Path, what: str) -> None:
    """Fail now rather than after hours of search."""
    try:
        target = path.resolve()
        if target.exists() and not target.is_file():
            raise CertoptError(f"cannot write the {what} {path}: it is not an ordinary file")
        draft = _draft(target)
        draft.touch(exist_ok=False)
        draft.unlink()
    except OSError as error:
        raise CertoptError(f"cannot write the {what} {path}: {error.strerror}") from None


def replace_atomically(path: Path, pieces: Iterable[bytes]) -> None:
    target = path.resolve()
    draft = _draft(target)
    try:
        with draft.open("xb") as file:
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def with_digest(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """The pieces, then their SHA-256, by which a reader knows a damaged file."""
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
        yield piece
    yield digest.digest()
