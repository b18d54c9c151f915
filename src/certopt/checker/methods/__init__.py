"""The methods that prove a lemma, one in each file. `table.py` lists them."""
