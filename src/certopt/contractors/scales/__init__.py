"""Scales: bounds on boxes that reach infinity or a singular point. proofs/scales.md."""
