"""Compiled loops over the rows and relations of a lifted model. None of them checks its indices."""
