"""Private. The search on a lifted relaxation: the loop of `tree/`, with parts built on linear programs."""
