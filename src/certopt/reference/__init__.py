"""Private. Interval arithmetic at any precision, on the kernels of mpmath's `iv`.

The checker trusts this package and nothing else of certopt's. It imports no NumPy.
"""
