"""Private. One entry for each operation: its value, derivative, inverse, domain and shape."""
