"""Private. Solving separable sums and products part by part, and sparse sums by tree decomposition."""
