"""Dense problems that no decomposition helps, in a few sizes."""


def dense(n):
    """The formula and bounds of a wave coupled through every pair of variables."""
    names = [f"x{i}" for i in range(n)]
    waves = " + ".join(f"sin({2 + i / 4}*{x} + {i})*{x}/3" for i, x in enumerate(names))
    mixed = " + ".join(f"{1 + i % 3}*{x}" for i, x in enumerate(names))
    return f"{waves} + cos({mixed})", dict.fromkeys(names, (-5, 5))


def stop_after(boxes):
    return lambda progress: progress.boxes >= boxes
