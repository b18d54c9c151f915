"""Private. What may follow the main search: enclosing every minimizer, and finding more digits."""
