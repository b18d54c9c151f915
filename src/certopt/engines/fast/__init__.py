"""Private. The compiled interval engine; importing its modules loads Numba."""
