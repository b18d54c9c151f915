"""Enclosing every global minimizer, in a second pass that starts from a known upper bound."""
