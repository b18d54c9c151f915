"""Private. The expression language, its flat graph, derivatives, rewriting and `Problem`."""
