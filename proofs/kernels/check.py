"""Prove the error bound of each fast kernel: `python proofs/kernels/check.py`."""

import sys
from collections.abc import Callable, Iterable, Iterator

import special  # noqa: F401 (it adds its proofs to PROOFS)
from balls import Unproved
from claims import PROOFS, Claim
from flint import ctx
from polynomials import TERMS


def check(proofs: Iterable[Callable[[], Iterator[Claim]]] = PROOFS) -> bool:
    """Print each proved bound beside the claimed one, and say whether all of them hold."""
    ctx.cap = TERMS + 1
    all_hold = True
    print(f"{'':32}{'proved':>11}{'claimed':>11}")
    for proof in proofs:
        try:
            with ctx.workprec(384):
                claims = list(proof())
        except Unproved as reason:
            print(f"{proof.__name__}: FAILS: {reason}")
            all_hold = False
            continue
        for claim in claims:
            verdict = "holds" if claim.holds else "FAILS"
            print(f"{claim.name:32}{float(claim.proved):11.3e}{claim.claimed:11.3e}  {verdict}")
            all_hold &= claim.holds
    return all_hold


if __name__ == "__main__":
    sys.exit(0 if check() else 1)
