"""Private. Branch-and-bound: the frontier, the rules in their order, branching and the incumbent."""
