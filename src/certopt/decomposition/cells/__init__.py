"""Private. Sums whose terms share few variables: boxes in each bag, and messages between bags.

Each bag (model/structure.py) splits its own few variables into boxes. It tells its parent a lower
bound on everything below it, as a function of the variables that they share. The cost grows with
the size of the bags, not with their number. The argument is in proofs/rules.md, "Cells".
"""
