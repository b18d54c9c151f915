"""HiGHS, silent and on one thread. Nothing that it returns is trusted."""

from typing import Any

from certopt.runtime import tuning


def new_highs(**options: Any) -> Any:
    from highspy import Highs

    highs = Highs()
    for name, value in ({"output_flag": False, "threads": 1} | options).items():
        highs.setOptionValue(name, value)
    return highs


def run_highs(highs: Any) -> str:
    """Returns the name of the model's status."""
    highs.run()
    if highs.getModelStatus().name == "kNotset":
        # HiGHS refuses to run if other code in this process has started it with more threads.
        highs.setOptionValue("threads", 0)
        highs.run()
    return str(highs.getModelStatus().name)


def run_simplex(highs: Any) -> str:
    """A limit on pivots is not enough: on a nearly singular basis, a few can take many seconds."""
    highs.setOptionValue("time_limit", highs.getRunTime() + tuning.LONGEST_HIGHS_STALL)
    return run_highs(highs)


def pivots_of(highs: Any) -> int:
    """In its last run. After an error the count is garbage."""
    status, count = highs.getInfoValue("simplex_iteration_count")
    return max(int(count), 0) if status.name == "kOk" else 0
