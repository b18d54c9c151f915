"""The quick arithmetic: a formula is recorded once, and then run on many rows at a time in NumPy.

It shares no code with the solver's kernels, and calls nothing of libm. `engine="mpmath"` never
imports it. proofs/quick-arithmetic.md has the argument for each bound.
"""
