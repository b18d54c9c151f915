"""Private. Linear and convex relaxations, the LP solver, and safe bounds from its multipliers."""
