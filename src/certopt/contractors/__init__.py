"""Private. One file for each rule that bounds, narrows or discards a box. `registry.py` lists them."""
