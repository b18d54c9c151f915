"""What a certificate costs: time to write, size, and time to check on all cores.

python examples/benchmarks/certificates.py
"""

import tempfile
from pathlib import Path

from measuring import report, timed, warm_up

import certopt as co

PROBLEMS = [("siam-4", 2), ("six-hump-camel", 2), ("goldstein-price", 2), ("shekel", 4)]
PROBLEMS += [("hartmann", 6), ("michalewicz", 20), ("eggholder", 5), ("keane", 4)]

if __name__ == "__main__":
    warm_up()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cert")
        for name, n in PROBLEMS:
            problem = co.benchmarks.get(name, n)
            without, written = (
                min(timed(co.solve, problem, certificate=to)[1] for _ in range(5))
                for to in (None, path)
            )
            verdict, seconds = timed(co.check, path, problem)
            size = path.stat().st_size / 1e3
            figures = f"{without:.3f} s, {written / without:.2f}× with; {size:,.0f} kB"
            figures += f"; checked in {seconds:.2f} s"
            report(f"{name} {n}", figures, "2×, valid", verdict.valid and written <= 2 * without)
