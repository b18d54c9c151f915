"""Private. Replays a certificate (docs/certificates.md) on the reference interval arithmetic.

It shares no code with the model, the search, the bounds or the fast engine, and loads no NumPy.
Start reading at `verdict.py`; the argument for each rule is in proofs/rules.md.
"""
