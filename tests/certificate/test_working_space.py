import tracemalloc
import weakref

import numpy as np
import pytest

from certopt.certificate import scatter as scattering
from certopt.certificate.scratch import Scratch, Spool


def peak_bytes(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("quota", [0, 700, np.inf])
def test_a_spool_gives_back_its_arrays_in_both_directions(quota):
    matrix = np.arange(120).reshape(3, 40)
    arrays = [np.ones(2), matrix, np.empty(0), matrix[:, 5:9], matrix.T / 3, np.empty((2, 0))]
    spool = Spool(Scratch(quota))
    for array in arrays:
        spool.append(array)
    for got, wanted in zip([*spool, *reversed(spool)], arrays + arrays[::-1], strict=True):
        np.testing.assert_array_equal(got, wanted, strict=True)


def test_a_spools_memory_does_not_grow_with_its_length():
    spool = Spool(Scratch(10_000))

    def fill():
        for k in range(20_000):
            spool.append(np.array([k]))

    assert peak_bytes(fill) < 50_000
    assert [array[0] for array in spool] == list(range(20_000))


@pytest.mark.parametrize("most_stretches", [2, 7, 1024])
@pytest.mark.parametrize("count", [1, 4096, 4097, 500_001])
def test_scattering_holds_little_in_memory(count, most_stretches, monkeypatch):
    monkeypatch.setattr(scattering, "_MOST_STRETCHES", most_stretches)
    scratch, order = Scratch(0), np.random.default_rng(0).permutation(count)
    words = scratch.zeros(count)
    pieces = ((order[k : k + 999], order[k : k + 999] + 0.5) for k in range(0, count, 999))
    assert peak_bytes(lambda: scattering.scatter(pieces, words, scratch)) < 600_000
    np.testing.assert_array_equal(words, np.arange(count) + 0.5)


def test_scattering_does_not_keep_the_array_alive():
    words = np.zeros(3)
    alive = weakref.ref(words)
    scattering.scatter([(np.arange(3), np.ones(3))], words, Scratch())
    del words
    assert alive() is None
