"""The options that choose a method: its bound, bisection, selection, swarm and Lipschitz constant."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from certopt.api.arguments import amount, choice, limit, whole
from certopt.contractors import registry
from certopt.model.numbers import double_at_most
from certopt.primal.hybrids import HYBRIDS
from certopt.pso.settings import NEIGHBOURHOODS, SwarmSettings
from certopt.runtime import tuning
from certopt.runtime.errors import CertoptError
from certopt.tree.settings import CUTS, MOST_VARIABLES_CUT_AT_ONCE, SELECTIONS, Strategy

SWARM_OPTIONS = (
    "swarm_size",
    "inertia",
    "max_velocity",
    "neighbourhood",
    "partition_iterations",
    "stagnation",
)
STRATEGY_OPTIONS = ("method", "cut", "selection", "lipschitz", *SWARM_OPTIONS)
_MOST_COORDINATES = 2**24


def read_strategy(given: Mapping[str, Any], bound: str, n: int) -> Strategy:
    """For a certified search. `given` holds no None."""
    method = choice("method", given.get("method", "auto"), ("auto", *HYBRIDS))
    if method == "auto" and (unused := [name for name in SWARM_OPTIONS if name in given]):
        raise CertoptError(f"{unused[0]} needs method='bb-pso' or method='pso-bb'")
    if "lipschitz" in given and bound not in registry.lipschitz_bounds():
        raise CertoptError(
            f"lipschitz needs one of the bounds {', '.join(registry.lipschitz_bounds())}"
        )
    require_suitable(bound, n)
    strategy = Strategy(
        method,
        read_cut(given.get("cut", "auto"), n),
        choice("selection", given.get("selection", "best-bound"), SELECTIONS),
        read_lipschitz(given.get("lipschitz", "box")),
        read_swarm(
            {"stagnation": tuning.CERTIFIED_STAGNATION, **given}, n if method != "auto" else 1
        ),
    )
    if strategy.assumed is not None and "certificate" in given:
        raise CertoptError(
            "a certificate cannot rest on an assumed Lipschitz constant; "
            "use lipschitz='box' or 'domain' to have one verified"
        )
    return strategy


def read_bound(value: object, lipschitz: object = None) -> tuple[str, object]:
    """The bound's name, and the source of its L. "lipschitz/domain" says both at once."""
    name, slash, place = value.partition("/") if isinstance(value, str) else (value, "", "")
    bound = choice("bound", name, ["auto", *registry.named_bounds()])
    if not slash:
        return bound, lipschitz
    if bound not in registry.lipschitz_bounds():
        raise CertoptError(
            f"only a Lipschitz bound has a part after the slash, so {value!r} is none"
        )
    place = choice(f"what follows {bound}/", place, ("box", "domain", "assumed"))
    given = None if lipschitz is None else read_lipschitz(lipschitz)
    if place == "assumed" and not isinstance(given, float):
        raise CertoptError("an assumed bound needs its constant: give lipschitz=L")
    if place != "assumed" and given not in (None, place):
        raise CertoptError(f"bound={value!r} contradicts lipschitz={lipschitz!r}")
    return bound, lipschitz if place == "assumed" else place


def suits(bound: str, n: int) -> bool:
    return bound == "auto" or n <= registry.contractors()[bound].most_variables


def require_suitable(bound: str, n: int) -> None:
    if not suits(bound, n):
        kind = registry.contractors()[bound]
        most = "one variable" if kind.most_variables == 1 else f"{kind.most_variables} variables"
        other = "lipschitz" if bound in registry.lipschitz_bounds() else "auto"
        raise CertoptError(f"{kind.__name__}'s bound is for {most}, not {n}; use {other!r}")


def read_cut(value: object, n: int) -> str:
    cut = choice("cut", value, CUTS)
    if cut == "all" and n > MOST_VARIABLES_CUT_AT_ONCE:
        raise CertoptError(
            f"cut='all' would split each partition into 2^{n} pieces; it allows "
            f"{MOST_VARIABLES_CUT_AT_ONCE} variables at most, so use cut='longest'"
        )
    return cut


def read_lipschitz(value: object) -> str | float:
    if isinstance(value, str) and value.isalpha():
        if value.lower() not in ("box", "domain"):
            raise CertoptError(f"lipschitz must be 'box', 'domain' or a number, not {value!r}")
        return value.lower()
    stated = amount("lipschitz", value)
    if stated > 2**1000:
        raise CertoptError("lipschitz is too large to bound anything")
    below = double_at_most(stated)
    return below if Fraction(below) == stated else math.nextafter(below, math.inf)


def read_swarm(given: Mapping[str, Any], n: int) -> SwarmSettings:
    usual, get = SwarmSettings(), given.get
    clamp = limit("max_velocity", given["max_velocity"]) if "max_velocity" in given else None
    if clamp == 0:
        raise CertoptError("max_velocity must be above 0, or no particle can move")
    inertia = amount("inertia", get("inertia", usual.inertia))
    if inertia > 2:
        raise CertoptError(f"inertia must be from 0 to 2, not {given['inertia']}")
    most = max(usual.size, _MOST_COORDINATES // max(n, 1))
    return SwarmSettings(
        size=whole("swarm_size", get("swarm_size", usual.size), 1, most),
        inertia=float(inertia),
        max_velocity=clamp,
        neighbourhood=choice("neighbourhood", get("neighbourhood", "global"), NEIGHBOURHOODS),
        partition_iterations=count(given, "partition_iterations", usual.partition_iterations),
        stagnation=count(given, "stagnation", 1) if "stagnation" in given else None,
    )


def count(given: Mapping[str, Any], name: str, default: int) -> int:
    return whole(name, given.get(name, default), 1, 2**64)
