"""Reductions: restating a task in fewer variables, or on a smaller box. proofs/reductions.md."""
