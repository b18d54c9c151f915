"""Private. Lower bounds and narrowing rules, each written once for both interval engines.

A rule is a small graph, which an engine runs across a batch of boxes. The arguments for
soundness are in proofs/rules.md.
"""
