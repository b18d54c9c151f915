"""A second checker of certificates, written from docs/certificates.md alone.

It shares no code with certopt, so it tests whether that page is enough to implement the format.
It leaves out constraints, the method `cells` and covers, and calls such files unsupported.
"""

import math
from collections import Counter
from dataclasses import dataclass, field

from second_checker.errors import Invalid, Unsupported, establish, need
from second_checker.lemmas import prove_lemmas
from second_checker.points import check_box, check_witness
from second_checker.reader import Number, read
from second_checker.rewriting import restates


@dataclass
class Verdict:
    status: str  # "valid", "invalid" or "unsupported"
    reason: str = ""
    lower: Number = -math.inf
    upper: Number = math.inf
    steps: Counter = field(default_factory=Counter)


def check(data: bytes) -> Verdict:
    try:
        return _check(data)
    except Invalid as error:
        return Verdict("invalid", str(error))
    except Unsupported as error:
        return Verdict("unsupported", str(error))


def _check(data: bytes) -> Verdict:
    file, steps = read(data), Counter()
    if file.witness is None:
        need(file.most == math.inf, "a bound is claimed without a witness")
    else:
        establish(file.witness.precision, check_witness, file)
    establish(file.precision, check_box, file)

    last = file.lemmas[-1]
    bounds = [end for v in file.variables for end in (v.lo, v.hi) if end is not None]
    need(restates(file.rewritten, last.node, file.model, file.f, bounds), "the rewriting is false")
    need(last.bound >= file.least, "the last lemma is weaker than the claim")
    if all(lo <= hi for lo, hi in file.box):
        prove_lemmas(file, steps)
    need(file.words.left == 0, "words are left over")
    return Verdict("valid", "", file.lower, file.upper, steps)
