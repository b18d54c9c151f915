"""The rules of a tree, one in each file. `table.py` lists them, and `base.py` says what one is."""
