"""Find the global minimum of a function, and prove it.

The names in `__all__` are the public interface; every other module is private.
They load on first use, so that importing certopt is quick and the checker runs without NumPy.
"""
