"""The options of a solve, checked once."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from certopt.api.arguments import amount, choice, limit, require_known, whole
from certopt.api.strategy_options import STRATEGY_OPTIONS, read_bound, read_strategy
from certopt.cluster import is_client
from certopt.engines.base import Floats
from certopt.engines.selection import ENGINES
from certopt.model.numbers import double_at_most
from certopt.runtime.atomic import is_same_file
from certopt.runtime.errors import CertoptError
from certopt.runtime.limits import MAX_PRECISION
from certopt.runtime.machine import cores, usable_memory
from certopt.solving.settings import Settings

_MOST_WORKERS = 1024


OPTION_NAMES = (
    *(field.name for field in fields(Settings) if field.name not in ("strategy", "client")),
    *STRATEGY_OPTIONS,
)


def read_options(given: Mapping[str, Any], names: Sequence[str]) -> Settings:
    """An option given as None takes its default."""
    require_known(given, OPTION_NAMES)
    given = {name: value for name, value in given.items() if value is not None}
    get = given.get
    default_gap = (0, 0) if "atol" in given or "rtol" in given else ("1e-6", "1e-9")
    if not callable(get("callback", print)):
        raise CertoptError("callback must be a function of one argument")
    engine, precision = read_engine(get("engine", "fast"), get("precision", 53))
    bound, source = read_bound(
        get("bound", "lipschitz" if "lipschitz" in given else "auto"), get("lipschitz")
    )
    if source is not None:
        given["lipschitz"] = source
    client = given["workers"] if is_client(get("workers")) else None
    certificate, checkpoint = (
        _path(name, given[name]) if name in given else None
        for name in ("certificate", "checkpoint")
    )
    if certificate and checkpoint and is_same_file(certificate, checkpoint):
        raise CertoptError("the certificate and the checkpoint need different paths")
    memory = given["memory_limit"] if "memory_limit" in given else usable_memory() / 2
    return Settings(
        atol=amount("atol", get("atol", default_gap[0])),
        rtol=amount("rtol", get("rtol", default_gap[1])),
        time_limit=limit("time_limit", get("time_limit", math.inf)),
        memory_limit=limit("memory_limit", memory),
        strategy=read_strategy(given, bound, len(names)),
        bound=bound,
        engine=engine,
        precision=precision,
        eq_tol=double_at_most(amount("eq_tol", get("eq_tol", 0))),
        x0=_start(given["x0"], names) if "x0" in given else None,
        all_minimizers=_switch("all_minimizers", get("all_minimizers", False)),
        certificate=certificate,
        checkpoint=checkpoint,
        workers=1 if client else whole("workers", get("workers", cores()), 1, _MOST_WORKERS),
        client=client,
        seed=whole("seed", get("seed", 0), 0, 2**128),
        progress=bool(given["progress"]) if "progress" in given else None,
        callback=get("callback"),
    )


def read_engine(engine: object, precision: object) -> tuple[str, int]:
    name, bits = choice("engine", engine, ENGINES), whole("precision", precision, 16, MAX_PRECISION)
    if name == "fast" and bits != 53:
        raise CertoptError(f"the fast engine has 53 bits; precision={bits} needs engine='mpmath'")
    return name, bits


def _switch(name: str, value: object) -> bool:
    if not isinstance(value, (bool, np.bool_)) and not (isinstance(value, int) and value in (0, 1)):
        raise CertoptError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def _path(name: str, value: object) -> Path:
    if not isinstance(value, (str, os.PathLike)) or "\0" in str(value):
        raise CertoptError(f"{name} must be a path, not {value!r}")
    return Path(value)


def _start(value: Any, names: Sequence[str]) -> Floats:
    try:
        if isinstance(value, Mapping):
            value = [value[name] for name in names]
        point = np.asarray(value, dtype=float).ravel()
    except KeyError as error:
        raise CertoptError(f"x0 has no value for {error}") from None
    except (TypeError, ValueError, OverflowError):
        raise CertoptError("x0 must be a sequence of numbers, or a dict of them by name") from None
    if len(point) != len(names):
        raise CertoptError(f"x0 has {len(point)} values, but there are {len(names)} variables")
    if not np.isfinite(point).all():
        raise CertoptError("x0 must be finite")
    return point
