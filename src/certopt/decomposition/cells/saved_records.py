"""Making sure that a checkpoint's cells are ones that the solver can work on."""

import numpy as np

from certopt.tree.saved_records import require_consistent


def check_cell_records(saved: dict[str, np.ndarray], n: int) -> None:
    for name, kind, shape in (("scale", "f", (n,)), ("point", "f", (n, 1)), ("cuts", "i", None)):
        require_consistent(name in saved and saved[name].dtype.kind == kind, name)
        require_consistent(
            shape in (None, saved[name].shape) and np.isfinite(saved[name]).all(), name
        )
    scale, bisections = saved["scale"], saved["cuts"]
    require_consistent(((scale == 0) | (np.frexp(scale)[0] == 0.5)).all(), "scale")
    require_consistent(
        bisections.ndim == 2 and len(bisections) == 2 and bisections.shape[1] >= n, "cuts"
    )
    # Each box but the n roots is a half of exactly one earlier box.
    (parents,) = bisections[0].nonzero()
    halves = np.sort(bisections[0, parents])
    is_forest = np.array_equal(halves, np.arange(n, bisections.shape[1] - 1, 2))
    require_consistent(is_forest and (bisections[0, parents] > parents).all(), "cuts")
