"""Private. The branch-and-prune loop, its open boxes and stopping rules, and the search built from them."""
