"""The flags for bounds, bisection, selection, Lipschitz constants and swarms, which subcommands share."""

from typing import Any


class BoundName:
    """The type of --bound. As text it lists the choices, so only help has to load the registry."""

    def __call__(self, text: str) -> str:
        return text

    def __str__(self) -> str:
        from certopt.contractors.registry import named_bounds

        return ", ".join(named_bounds())


STRATEGY_FLAGS: dict[str, dict[str, Any]] = {
    "lipschitz": {
        "metavar": "L",
        "help": "verify L on each box (default) or once on the domain; a number is assumed",
    },
    "cut": {"help": "auto, longest (bisect the longest edge) or all (2^d pieces)"},
    "selection": {"help": "best-bound, best-value, depth-first or breadth-first"},
    "swarm_size": {"type": int, "metavar": "N", "help": "particles in a swarm (default 20)"},
    "inertia": {"help": "the share of its velocity that a particle keeps (default 0.9)"},
    "max_velocity": {"metavar": "V", "help": "or inf (default: a twentieth of each edge)"},
    "neighbourhood": {"help": "global (default) or ring"},
    "partition_iterations": {
        "type": int,
        "metavar": "N",
        "help": "the most iterations of a swarm in one partition (default 200)",
    },
    "stagnation": {
        "type": int,
        "metavar": "N",
        "help": "stop a swarm after this many iterations without a gain",
    },
}
