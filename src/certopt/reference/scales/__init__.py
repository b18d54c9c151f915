"""Enclosures that carry a scale, for where intervals give ∞ − ∞, 0/0 or 0·∞.

proofs/scales.md has the contract and its proof. Like the rest of `reference`, the search and the
checker both trust it.
"""
