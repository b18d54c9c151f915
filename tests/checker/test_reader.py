"""Damaged files are invalid, with a reason. No file crashes the checker or proves a falsehood."""

import math
import random
import zlib

import numpy as np
import pytest
from certificate_files import Certificate, sealed

import certopt as co
from certopt.certificate.writer import FIRST_LINE
from certopt.checker import reading

PROBLEM = co.Problem("x + sin(y)", {"x": (-2, 2), "y": (-2, 2)}, constraints=["x^2 + y^2 == 3"])
JUNK = [None, True, -1, 0, 1, 2, 10**30, 0.5, math.inf, math.nan, "", "inf", "-inf", "lo", "1/0"]
JUNK += ["-1/1", "0/1", "f" * 2000 + "/1", "var", "powi", "cells", [], [0], [[]], {}, {"a": 1}]


@pytest.fixture
def certificate(tmp_path):
    return Certificate(tmp_path, PROBLEM, atol=0.1)


def assert_no_falsehood(verdict, certificate):
    assert verdict.reason
    assert verdict.lower <= certificate.result.upper
    assert verdict.upper >= certificate.result.lower


def test_cut_files(certificate):
    whole = certificate.original
    for length in range(0, len(whole) - 32, 7):
        assert not certificate.check_bytes(whole[:length])
        assert not certificate.check_bytes(sealed(whole[:length]))
    assert "cut or altered" in certificate.check_bytes(whole[:-1]).reason


def test_unknown_version(certificate):
    content = sealed(b"certopt certificate 99\n" + certificate.original[len(FIRST_LINE) : -32])
    assert "unknown format version" in certificate.check_bytes(content).reason


def test_more_than_the_proof(certificate):
    assert "more in the file" in certificate.check_bytes(sealed(certificate.original)).reason
    certificate.words = np.append(certificate.words, 0.0)
    assert "more in the file" in certificate.check().reason


def test_oversized_files(certificate, monkeypatch):
    certificate.header["lower"] = "f" * 200_000 + "/1"
    assert "too long" in certificate.check().reason
    certificate.restore()
    certificate.header["precision"] = 10**9
    assert "out of range" in certificate.check().reason
    nested = sealed(FIRST_LINE + zlib.compress(b"[" * 10**6 + b"\n"))
    assert "malformed" in certificate.check_bytes(nested).reason
    monkeypatch.setattr(reading, "MOST_HEADER_BYTES", 2**18)
    assert "too large" in certificate.check_bytes(nested).reason


def test_changed_bytes(certificate):
    rng = random.Random(0)
    plain = zlib.decompress(certificate.original[len(FIRST_LINE) : -32])
    for _ in range(150):
        outer, inner = bytearray(certificate.original), bytearray(plain)
        for content in outer, inner:
            content[rng.randrange(len(content))] ^= 1 << rng.randrange(8)
        assert not certificate.check_bytes(outer)
        for content in (outer[:-32], FIRST_LINE + zlib.compress(inner)):
            assert_no_falsehood(certificate.check_bytes(sealed(content), PROBLEM), certificate)


def places(value):
    """Each container in the header, with each of its keys."""
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], (dict, list)):
            yield from places(value[key])


def test_changed_header_values(certificate):
    rng = random.Random(0)
    for _ in range(500):
        certificate.restore()
        container, key = rng.choice(list(places(certificate.header)))
        if container is certificate.header and key == "eq_tol":
            continue
        container[key] = rng.choice(JUNK)
        if rng.random() < 0.1:
            del container[key]
        assert_no_falsehood(certificate.check(PROBLEM), certificate)


def test_changed_words(certificate):
    rng = random.Random(0)
    junk = [*range(-11, 12), 0.5, 1e7, 1e308, -1e308, 5e-324, math.inf, math.nan]
    for _ in range(150):
        certificate.restore()
        certificate.words[rng.randrange(len(certificate.words))] = rng.choice(junk)
        assert_no_falsehood(certificate.check(), certificate)
