"""Private. One flat tape, run at points (NumPy), on mpmath's intervals, or by compiled kernels."""
