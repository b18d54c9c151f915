"""What this computer offers."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

# By the controller that /proc/self/cgroup names (none in version 2): its folder and its limits.
_MEMORY_CONTROLLERS = {
    "": ("", ("memory.max", "memory.high")),
    "memory": ("memory", ("memory.limit_in_bytes",)),
}


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def usable_memory(root: Path = Path("/")) -> float:
    """The machine's memory in bytes, or the limit of the container or batch job if that is less."""
    import psutil

    return float(min([psutil.virtual_memory().total, *_cgroup_limits(root)]))


def _cgroup_limits(root: Path) -> Iterator[int]:
    """psutil reports the host's memory. A limit on any group above this process's binds it too."""
    try:
        memberships = (root / "proc/self/cgroup").read_text(errors="replace").splitlines()
    except OSError:
        return
    for membership in memberships:
        controllers, _, path = membership.partition(":")[2].partition(":")
        for controller in _MEMORY_CONTROLLERS.keys() & controllers.split(","):
            folder, names = _MEMORY_CONTROLLERS[controller]
            group = PurePosixPath(path.lstrip("/"))
            for level in (group, *group.parents):
                for name in names:
                    # A group with no limit has no such file, or the word "max" in it.
                    with suppress(OSError, ValueError):
                        yield int((root / "sys/fs/cgroup" / folder / level / name).read_text())
