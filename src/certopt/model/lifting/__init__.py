"""Lifting: a model restated exactly, as linear rows over columns that stand for its nonlinear terms.

proofs/lifting.md argues every step. All arithmetic here is on fractions, unless a file says otherwise.
"""
