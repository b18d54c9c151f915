"""Version 2 grows by records alone, and a checker refuses by name what it does not know."""

import pytest
from certificate_files import Certificate
from forgeries import CLOSE, CUT, on

from certopt.certificate.description import number_text
from certopt.checker.methods.base import Method
from certopt.checker.methods.table import METHODS
from certopt.checker.reading import number, require
from certopt.checker.rules.base import Rule, stepwise
from certopt.checker.rules.table import RULES

VERSION_2 = b"certopt certificate 2\n"


@pytest.fixture
def certificate(tmp_path):
    certificate = Certificate(tmp_path, on("x", 0, 2), time_limit=0).claim(0, CLOSE)
    certificate.first_line = VERSION_2
    assert certificate.check()
    return certificate


@pytest.mark.parametrize(
    ("change", "name"),
    [
        (lambda c: c.claim(0, [99, 0]), "rule 99"),
        (lambda c: c.header["nodes"].append(["zeta", [0], None]), "operation 'zeta'"),
        (lambda c: c.header["lemmas"][0].update(method="convex"), "method 'convex'"),
        (lambda c: c.claim(-1e999, []).header["lemmas"][0].update(method="x"), "method 'x'"),
        (lambda c: c.header["lemmas"][0].update(mapping=[]), "key 'mapping'"),
        (lambda c: c.header.update(data=[]), "key 'data'"),
    ],
)
def test_what_is_not_known_is_refused_by_name(certificate, change, name):
    change(certificate)
    verdict = certificate.check()
    assert not verdict and name in verdict.reason and "later release" in verdict.reason


def test_version_1_ignores_unknown_keys_as_it_always_did(certificate):
    certificate.first_line = VERSION_2.replace(b"2", b"1")
    certificate.header["note"] = certificate.header["lemmas"][0]["note"] = "kept"
    assert certificate.check()


def test_a_rule_may_have_any_number_of_parameters(certificate, monkeypatch):
    """This one asks that the natural bound, less each of a list of margins, reaches the claim."""

    def proves(s, step):
        value = s.value(s.roots[0], step.box)
        return s.reaches(value) & s.a.all(s.reaches(s.a.sub(value, (x, x))) for x in step.given)

    monkeypatch.setitem(
        RULES, 14, Rule("margins", stepwise(proves), lambda n, m: range(99), since=2)
    )
    words = [CUT, 0, 1, 14, 0, CUT, 0, 1.5, 14, 2, 0.5, 1, 14, 1]
    assert certificate.claim(0, [*words, 1.5]).check().rules == {"margins": 3}
    assert "rule margins does not prove" in certificate.claim(0, [*words, 1.75]).check().reason


def test_a_method_may_bring_keys_and_words_and_cite_a_lemma(certificate, monkeypatch):
    """This one restates an earlier lemma, whose place is a word, with a lower bound."""

    def prove(s, replay):
        cited = replay.reader.header["lemmas"][replay.reader.whole(0, replay.lemma - 1, "a lemma")]
        require(all(cited[key] == s.lemma[key] for key in ("node", "constraints")), "another claim")
        require(s.bound + s.lemma["margin"] <= number(cited["bound"]), "no room")

    monkeypatch.setitem(METHODS, "weaker", Method(prove, frozenset({"margin"}), since=2))
    certificate.claim(0, [*CLOSE, 0]).header["lower"] = lower = number_text(-1)
    (first,) = lemmas = certificate.header["lemmas"]
    lemmas.append(first | {"method": "weaker", "bound": lower, "margin": 1})
    assert certificate.check()
    lemmas[1]["margin"] = 2
    assert "no room" in certificate.check().reason
    certificate.first_line = VERSION_2.replace(b"2", b"1")
    assert "this version has no method 'weaker'" in certificate.check().reason
