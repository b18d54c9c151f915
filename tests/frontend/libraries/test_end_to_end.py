"""Problems that call libraries, from the function to the checked certificate."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import certopt as co

RNG = np.random.default_rng(0)
SAMPLE, COUNTS = RNG.gamma(3, 1, 8), RNG.negative_binomial(4, 0.4, 8)
DOSES, CURED = np.linspace(-2, 2, 8), np.array([0, 0, 1, 0, 1, 0, 1, 1])
POSITIVE = [(0.5, 9)] * 2
FITS = {
    "normal": (lambda p: -stats.norm(*p).logpdf(SAMPLE).sum(), POSITIVE),
    "gamma": (lambda p: -np.log(stats.gamma.pdf(SAMPLE, p[0], scale=p[1])).sum(), POSITIVE),
    "weibull": (lambda p: -stats.weibull_min.logpdf(SAMPLE, p[0], 0, p[1]).sum(), POSITIVE),
    "counts": (lambda p: -stats.nbinom.logpmf(COUNTS, *p).sum(), [(1, 30), (0.05, 0.95)]),
    "logistic": (
        lambda p: -stats.bernoulli.logpmf(CURED, special.expit(p[0] + p[1] * DOSES)).sum(),
        [(-3, 3)] * 2,
    ),
}


@pytest.mark.parametrize("name", FITS)
def test_maximum_likelihood(name, tmp_path):
    function, bounds = FITS[name]
    result = co.minimize(function, bounds, certificate=tmp_path / "proof")
    local = optimize.minimize(function, np.mean(bounds, axis=1), bounds=bounds)
    assert result.success and co.check(tmp_path / "proof")
    assert result.lower <= local.fun <= result.upper + 1e-4


def test_a_determinant_and_a_gain(tmp_path):
    def function(v):
        return np.linalg.det([[v[0], 1], [2, v[1]]]) - abs(1 / (2 + 1j * v[2]))

    result = co.minimize(function, [(-1, 1)] * 3, certificate=tmp_path / "proof")
    assert result.success and result.lower <= -3.5 <= result.upper and co.check(tmp_path / "proof")


def test_a_refusal_names_the_call_and_its_line():
    with pytest.raises(
        co.CertoptError, match=r"test_end_to_end.py, line \d+: scipy.integrate.quad"
    ):
        co.Problem(lambda x: integrate.quad(lambda t: x[0] * t, 0, 1)[0], [(0, 1)])
