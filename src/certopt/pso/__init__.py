"""Private. Heuristics that propose points. They know points, never intervals."""
