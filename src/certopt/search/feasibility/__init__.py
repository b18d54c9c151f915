"""Private. Finding points that satisfy constraints, and proving that they do."""
