"""Private. Primal heuristics, which propose points, and the proofs that a point is feasible."""
