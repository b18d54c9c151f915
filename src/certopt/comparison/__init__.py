"""Private. Running each bound under one search, and measuring how tight each is."""
