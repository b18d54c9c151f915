"""Private. Recording a Python function as a formula, and testing that the two agree.

`recording.py` calls the function on variables while `hazards.py` watches. `audit.py` then picks
points (`sampling.py`), at which `comparer.py` has the function called on floats (`observation.py`)
and the values judged (`agreement.py`). `anomalies.py` follows up isolated differences.
None of this is a proof, which is why a result is always about the recorded formula.
"""
