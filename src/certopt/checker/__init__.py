"""Private. Replays a certificate (docs/certificates.md), sharing no code with the solver.

Start reading at `verdict.py`. Each method of proof has a file in `methods/`, and each rule one in
`rules/`; proofs/rules.md argues them. docs/checking.md lists what each engine trusts.
"""
