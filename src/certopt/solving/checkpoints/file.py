"""The checkpoint file, and when to write it."""

import hashlib
import json
import math
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from certopt.certificate.description import describe_model, number_text
from certopt.certificate.scratch import Scratch
from certopt.model.flat import Model
from certopt.model.substitution import Reformulation
from certopt.model.task import reformulate
from certopt.runtime import tuning
from certopt.runtime.atomic import replace_atomically, require_writable, with_digest
from certopt.runtime.errors import CertoptError
from certopt.runtime.limits import MAX_PRECISION
from certopt.solving.checkpoints import formulation, version_1
from certopt.solving.settings import Settings
from certopt.tree.archive import Archive, Source
from certopt.tree.open_boxes import Record
from certopt.tree.saved_records import Inconsistent

_TITLE = b"certopt checkpoint "
FIRST_LINE = _TITLE + b"2\n"
_FIRST_LINE_1 = _TITLE + b"1\n"
_KINDS = ("<f8", "<f4", "<i8", "<i4", "|i1", "|b1")


def _line(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode() + b"\n"


class Checkpoint:
    def __init__(self, path: Path, model: Model, settings: Settings) -> None:
        """Reads the file if it exists, and refuses it untouched if it cannot be resumed."""
        self._path, self._model = path, model
        self._substitutes = not settings.strategy.keeps_variables
        # What the saved run searched, if there was one; and what this one does, as a line of the file.
        self._saved_form: Reformulation | None = None
        self._form_line = b""
        require_writable(path, "checkpoint")
        self._header: dict[str, Any] = {
            "problem": hashlib.sha256(_line(describe_model(model))).hexdigest(),
            "eq_tol": number_text(settings.eq_tol),
            "lipschitz": settings.strategy.assumed,
            "steps": settings.certificate is not None,
            "precision": settings.precision,
        }
        self._file: IO[bytes] | None = None
        self.archive = Archive()
        try:
            self.archive.sources.update(self._read() if path.exists() else {})
        except BaseException:
            self.close()
            raise
        self._due = time.monotonic() + tuning.FIRST_SAVE_SECONDS

    def formulation(self) -> Reformulation:
        """What the run is to search. Call it once, before the first save."""
        form = self._saved_form or reformulate(self._model, self._substitutes)
        self._saved_form, self._form_line = None, _line(formulation.describe(form))
        return form

    @property
    def has_steps(self) -> bool:
        """Whether the steps of the proof are kept, as they must be from the start or not at all."""
        return bool(self._header["steps"])

    @property
    def precision(self) -> int:
        """The most bits that any run on this checkpoint used."""
        return int(self._header["precision"])

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._due

    def save(self) -> None:
        started = time.monotonic()
        replace_atomically(self._path, with_digest(self._pieces()))
        now = time.monotonic()
        self._due = now + max(tuning.LATER_SAVE_SECONDS, tuning.SAVE_RARITY * (now - started))

    @contextmanager
    def suspected(self) -> Iterator[None]:
        """The solver checks itself as it goes. After resuming, a failed check points to the file."""
        try:
            yield
        except (Inconsistent, AssertionError) as error:
            if self._file is None:
                raise
            cause = str(error).removeprefix("certopt is at fault: ") or "its records disagree"
            raise CertoptError(
                f"cannot resume from {self._path}: it is damaged ({cause})"
            ) from error

    def close(self) -> None:
        # It refers back to the solvers, whose boxes would wait for the garbage collector.
        self.archive.sources.clear()
        if self._file is not None:
            self._file.close()

    def _pieces(self) -> Iterator[bytes]:
        yield FIRST_LINE + _line(self._header) + self._form_line
        for key, source in self.archive.sources.items():
            for name, array in source():
                kind = array.dtype.newbyteorder("<")
                yield _line([key, name, kind.str, array.shape])
                for row in array if array.ndim == 2 and array.shape[1] > 4096 else [array]:
                    yield row.astype(kind, copy=False).tobytes()

    def _refusal(self, why: str) -> CertoptError:
        return CertoptError(f"cannot resume from {self._path}: {why}; the file is untouched")

    def _read(self) -> dict[str, Source]:
        try:
            file, first, end = self._verified_file()
            self._accept(json.loads(file.readline()))
            if first == _FIRST_LINE_1:
                self._saved_form = version_1.formulation(self._model, self._substitutes)
            else:
                self._saved_form = self._read_formulation(file.readline())
            places: dict[str, list[tuple[str, str, list[int], int]]] = {}
            while file.tell() < end:
                key, name, kind, shape = json.loads(file.readline())
                lengths = all(type(k) is int and 0 <= k < 2**31 for k in shape)
                if not (type(key) is type(name) is str and lengths and 1 <= len(shape) <= 2):
                    raise ValueError
                size = math.prod(shape) * np.dtype(_KINDS[_KINDS.index(kind)]).itemsize
                places.setdefault(key, []).append((name, kind, shape, file.tell()))
                if size > end or file.seek(size, 1) > end:
                    raise ValueError
        except OSError as error:
            raise self._refusal(str(error.strerror)) from None
        except CertoptError:
            raise
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
            raise self._refusal("it is damaged") from None
        return {key: partial(self._records, listed) for key, listed in places.items()}

    def _read_formulation(self, line: bytes) -> Reformulation:
        """One that today's rewriting would make too needs no verifying."""
        today = reformulate(self._model, self._substitutes)
        is_same = line == _line(formulation.describe(today))
        return today if is_same else formulation.read(json.loads(line), self._model)

    def _verified_file(self) -> tuple[IO[bytes], bytes, int]:
        """Records are read on demand, from a file that stays open while saves replace its name."""
        file: IO[bytes]
        file = self._file = self._path.open("rb")
        first = file.readline(64)
        if not first.startswith(_TITLE):
            raise self._refusal("it is not a certopt checkpoint")
        if first not in (FIRST_LINE, _FIRST_LINE_1):
            raise self._refusal("its format version is unknown")
        end = file.seek(0, 2) - 32 - file.seek(0)
        digest = hashlib.sha256()
        while block := file.read(max(0, min(end - file.tell(), 2**20))):
            digest.update(block)
        if file.read() != digest.digest():
            raise self._refusal("it is damaged or cut short")
        if os.name == "nt":
            # Windows will not replace an open file.
            with file as original:
                file = self._file = Scratch(folder=self._path.resolve().parent).file(buffered=True)
                original.seek(0)
                shutil.copyfileobj(original, file)
        file.seek(len(first))
        return file, first, end

    def _accept(self, saved: dict[str, Any]) -> None:
        if saved["problem"] != self._header["problem"]:
            raise self._refusal("it belongs to another problem")
        for option in ("eq_tol", "lipschitz"):
            if saved[option] != self._header[option]:
                raise self._refusal(f"it belongs to another problem, with a different {option}")
        bits = saved["precision"]
        if type(saved["steps"]) is not bool or type(bits) is not int or bits > MAX_PRECISION:
            raise ValueError
        if self.has_steps and not saved["steps"]:
            raise self._refusal(
                "its run kept no proof, so a certificate must be asked for from the start"
            )
        self._header |= {
            "steps": saved["steps"],
            "precision": max(bits, self.precision),
        }

    def _records(self, places: list[tuple[str, str, list[int], int]]) -> Iterator[Record]:
        assert self._file is not None
        for name, kind, shape, offset in places:
            self._file.seek(offset)
            data = self._file.read(math.prod(shape) * np.dtype(kind).itemsize)
            yield name, np.frombuffer(data, kind).reshape(shape)
