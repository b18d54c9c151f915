"""The table and the pictures of docs/bounds.md: python examples/compare_bounds.py [FOLDER]."""

import sys
from pathlib import Path

import certopt as co

SHIFT = ("31.7", "-12.3")
# Only the count of boxes ends a run, so the table is the same on a slow machine.
LIMITS = {"max_boxes": 300_000, "time_limit": "inf"}
PROBLEMS = {
    "wave": co.Problem("sin(3*x) + x^2/10", {"x": (-5, 5)}),
    "camel": co.benchmarks.get("six-hump-camel"),
    "goldstein-price": co.benchmarks.get("goldstein-price"),
    "griewank": co.benchmarks.get("griewank", 2, SHIFT),
    "eggholder": co.benchmarks.get("eggholder"),
    "shekel": co.benchmarks.get("shekel"),
}
PICTURES = {"wave": ["bounds"], "camel": ["gap", "overestimation", "partition", "surface"]}


def cell(row: dict | None) -> str:
    if row is None:
        return ""
    if row["status"] != "certified":
        return f"gap {row['gap']:.2g}"
    remark = " (natural)" if row["ran"] == "natural" != row["bound"] else ""
    return f"{row['boxes']:,} / {row['evaluations']:,}{remark}"


def main(folder: Path | None) -> None:
    found = {name: co.compare(problem, **LIMITS) for name, problem in PROBLEMS.items()}
    columns = [{row["bound"]: row for row in comparison.rows} for comparison in found.values()]
    print("| bound |", " | ".join(found), "|\n|" + " --- |" * (len(found) + 1))
    for label in columns[0]:
        print(f"| `{label}` |", " | ".join(cell(column.get(label)) for column in columns), "|")
    if folder is not None:
        folder.mkdir(parents=True, exist_ok=True)
        for name, kinds in PICTURES.items():
            for kind in kinds:
                found[name].plot(kind).savefig(folder / f"{name}-{kind}.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
