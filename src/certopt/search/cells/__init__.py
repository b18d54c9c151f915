"""Private. Sums whose terms share few variables: cells, and min-sum messages between bags.

Each variable's range is cut into cells. Each bag (model/structure.py) keeps the tuples of cells
that may still hold a minimizer. The cost grows with the size of the bags, not with their number.
The argument is in proofs/rules.md, "Cells".
"""
