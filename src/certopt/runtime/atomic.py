"""Writing a file so that nothing is lost: all at once, never over an input, and with its old mode."""

import hashlib
import os
import secrets
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from certopt.runtime.errors import CertoptError

# A file that a run reads: its absolute path, or None for standard input.
Input = Path | None


def _draft(path: Path) -> Path:
    return path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.part")


def _target(path: Path) -> Path:
    """A link is written through. Unlike `Path.resolve`, this leaves a loop of links to `stat`."""
    return Path(os.path.realpath(path))


def is_same_file(path: Path, other: Input) -> bool:
    """By any spelling: through links, or in another letter case where the disk ignores case."""
    if other is not None and os.path.normcase(_target(path)) == os.path.normcase(_target(other)):
        return True
    try:
        known = os.fstat(sys.stdin.fileno()) if other is None else other.stat()
        return os.path.samestat(_target(path).stat(), known)
    except (OSError, ValueError, AttributeError):
        return False


def require_no_input(path: Path, what: str, inputs: Iterable[Input]) -> None:
    for given in inputs:
        if is_same_file(path, given):
            raise CertoptError(
                f"cannot write the {what} {path}: it would replace "
                f"{given or 'the file on standard input'}, which this run reads"
            )


def require_writable(path: Path, what: str) -> None:
    """Fail now rather than after hours of search."""
    try:
        target = _target(path)
        with suppress(FileNotFoundError):
            if not stat.S_ISREG(target.stat().st_mode):
                raise CertoptError(f"cannot write the {what} {path}: it is not an ordinary file")
        draft = _draft(target)
        draft.touch(exist_ok=False)
        draft.unlink()
    except OSError as error:
        raise CertoptError(f"cannot write the {what} {path}: {error.strerror}") from None


def replace_atomically(path: Path, pieces: Iterable[bytes]) -> None:
    """Readers, and a crash, see either the old contents or all of the new."""
    target = _target(path)
    draft = _draft(target)
    old = target.stat() if target.exists() else None
    # The draft of a private file must not be readable even while it is written.
    mode = 0o666 if old is None else 0o600
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        if old is not None:
            _copy_permissions(old, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _copy_permissions(old: os.stat_result, draft: Path) -> None:
    """As far as this user and this file system allow."""
    for owner in ((-1, old.st_gid), (old.st_uid, -1)) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(draft, *owner)
    with suppress(OSError):
        draft.chmod(stat.S_IMODE(old.st_mode))


def with_digest(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """The pieces, then their SHA-256, by which a reader knows a damaged file."""
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
        yield piece
    yield digest.digest()
