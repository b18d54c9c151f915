"""The methods `tree` and `combination`."""

import math
from collections import Counter
from functools import reduce

from flint import arb
from second_checker.cases import MAX_ENTRIES
from second_checker.errors import Invalid, Unsupported, establish, need
from second_checker.expressions import Box, Graph
from second_checker.intervals import EMPTY, INF, LINE, NINF, Interval, meet, minus
from second_checker.reader import Certificate, Lemma, Words
from second_checker.rewriting import restates
from second_checker.rules import RULES, Rules, ceiling

Sides = dict[int, tuple[float, float]]


def _box(sides: Sides) -> Box:
    return {i: Interval(arb(lo), arb(hi)) for i, (lo, hi) in sides.items()}


def prove_lemmas(certificate: Certificate, steps: Counter) -> None:
    """Prove each lemma, and count the steps by the names of their rules and methods."""
    graph, bits = certificate.rewritten, certificate.precision
    integers = {i for i, variable in enumerate(certificate.variables) if variable.integer}
    for place, lemma in enumerate(certificate.lemmas):
        if lemma.bound == -math.inf:
            continue
        domain = {i: certificate.box[i] for i in graph.variables(lemma.node, *lemma.terms)}
        if lemma.method == "tree":
            rules = Rules(graph, lemma.node, lemma.bound, _box(domain), integers)
            _tree(rules, domain, certificate.words, bits, steps)
        else:
            terms = lemma.terms or [graph.const(0)]
            total = reduce(lambda x, y: graph.node("add", x, y), terms)
            need(restates(graph, total, graph, lemma.node, []), "the terms do not sum to the node")
            earlier = certificate.lemmas[:place]
            establish(bits, _combination, graph, total, lemma, earlier, _box(domain))
            steps["combination"] += 1


def _combination(graph: Graph, total: int, lemma: Lemma, earlier: list[Lemma], box: Box) -> None:
    known: dict[int, Interval | None] = {}
    for other in earlier:
        least = minus(ceiling(-other.bound))
        facts = [(other.node, Interval(least, INF))]
        if graph.nodes[other.node].operation == "neg":
            facts.append((graph.nodes[other.node].arguments[0], Interval(NINF, minus(least))))
        for i, fact in facts:
            known[i] = meet(known.get(i, LINE), fact)
    outside = graph.outside_branches(total)
    known = {i: fact for i, fact in known.items() if i in outside}
    values, marks = graph.decorate([total], box, known)
    if marks[total] == EMPTY:
        return
    need(values[total].lo >= ceiling(lemma.bound), "a combination does not reach its bound")


def _tree(rules: Rules, domain: Sides, words: Words, bits: int, steps: Counter) -> None:
    stack, variables, n = [domain], list(domain), len(domain)
    while stack:
        x, code = stack.pop(), words.whole(-math.inf, math.inf)
        if code == 0:
            i, (p,) = variables[words.whole(0, n - 1)], words.take(1)
            a, b = x[i]
            q = p + 1 if i in rules.integers and p.is_integer() and abs(p) < 2**53 else p
            need(a <= p < b and a < q <= b, "a bisection is outside its side")
            stack += [x | {i: (q, b)}, x | {i: (a, p)}]
            continue
        if abs(code) in (9, 10):
            raise Unsupported(f"rule {abs(code)}, which is meant for constraints")
        need(abs(code) in RULES and code != 5, f"no record has the code {code}")
        rule, fixed, each = RULES[abs(code)]
        size = fixed + each * n
        parameters = words.take(words.whole(size, size * (MAX_ENTRIES if abs(code) == 14 else 1)))
        need(not size or len(parameters) % size == 0, "an entry is incomplete")
        kept = _narrowed(x, words) if code < 0 else None
        try:
            establish(bits, _step, rules, rule, x, parameters, kept)
        except Invalid as error:
            raise Invalid(f"{rule.__name__} on {list(x.values())}: {error}") from error
        steps[rule.__name__] += 1
        if kept is not None:
            stack.append(kept)


def _narrowed(x: Sides, words: Words) -> Sides:
    kept, variables, n = dict(x), list(x), len(x)
    for _ in range(words.whole(1, 2 * n)):
        end, (value,) = words.whole(0, 2 * n - 1), words.take(1)
        i = variables[end % n]
        a, b = kept[i]
        need(a < value <= b if end < n else a <= value < b, "an end does not move inward")
        kept[i] = (value, b) if end < n else (a, value)
    return kept


def _step(rules: Rules, rule, x: Sides, parameters, kept: Sides | None) -> None:
    left = rule(rules, _box(x), _box(kept) if rule is Rules.monotone_face else parameters)
    if left is not None:
        need(kept is not None, "the rule does not close the box")
        within = all(left[i].lo in k and left[i].hi in k for i, k in _box(kept).items())
        need(within, "the rule leaves more than the record keeps")
