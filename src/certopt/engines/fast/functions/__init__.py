"""Private. The kernels of the elementary functions. The interpreter loads every module here."""
