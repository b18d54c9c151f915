"""Verifying that the problem of the lemmas is a reduction of the rewritten one."""
