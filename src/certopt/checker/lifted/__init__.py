"""The parts of the method `lifted`, which proofs/lifting.md argues. Start at `methods/lifted.py`.

All is exact, in fractions or in integers, except the values of functions in `curves.py`.
"""
