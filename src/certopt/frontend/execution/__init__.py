"""Private. Symbolic execution: running a Python function on variables, down every path.

`exploration.py` is the way in. `interpreter.py` runs the function's syntax tree (`sources.py`,
`statements.py`, `evaluation.py`, `operations.py`). At a condition on variables, `paths.py` runs
both branches, undoes what each wrote (`memory.py`), and merges the two (`choices.py`). What cannot
be merged is enumerated, with one run for each path. No module, function or builtin is ever replaced.
"""
