"""Time and memory for all minimizers, and for many digits.

    python examples/benchmarks/minimizers_and_digits.py

Each case runs in a fresh process, on one thread, after a small solve has loaded the kernels.
"""

from measuring import in_fresh_process, peak_megabytes, report, timed, warm_up

import certopt as co

MEGABYTES = 500
# A label, the benchmark and its size, the options, the unique minimizers expected, and the seconds allowed.
CASES = [
    ("Shubert, 3-D, all minimizers", "shubert", 3, {"all_minimizers": True}, 81, 10),
    ("SIAM 4, 100 digits", "siam-4", 2, {"atol": "1e-100"}, 0, 2),
    ("SIAM 4, 1,000 digits", "siam-4", 2, {"atol": "1e-1000"}, 0, 10),
]


def measure(name: str, n: int, options: dict) -> tuple[co.Result, float, float]:
    warm_up()
    return *timed(co.solve, co.benchmarks.get(name, n), workers=1, **options), peak_megabytes()


if __name__ == "__main__":
    # Any compilation happens here, so that its memory counts against no case.
    in_fresh_process(warm_up)
    for label, name, n, options, expected, allowed in CASES:
        result, seconds, megabytes = in_fresh_process(measure, name, n, options)
        unique = sum(minimizer.unique for minimizer in result.minimizers)
        met = (
            result.success and unique == expected and seconds <= allowed and megabytes <= MEGABYTES
        )
        figures = f"{seconds:.2f} s, {megabytes:.0f} MB, {result.status}, {unique} unique"
        report(label, figures, f"{allowed} s, {MEGABYTES} MB", met)
