"""scipy.special and scipy.stats against SciPy itself, and the calls that stay out."""

import subprocess
import sys

import numpy as np
import pytest
from library_values import assert_agrees, grid, points, recorded, via
from scipy import integrate, linalg, optimize, special, stats

import certopt as co

EDGES = (-2, -1.5, -1, 0, 0.25, 1, 2, 3.5)
UNARY = "gamma gammaln loggamma rgamma erfc erfcx ndtr log_ndtr expit log_expit logit entr sinc"
UNARY += " exp10 exprel cosm1 sindg cosdg factorial"


@pytest.mark.parametrize("name", UNARY.split())
def test_functions_of_one_argument(name):
    assert_agrees(via(getattr(special, name)), grid(EDGES) + points(1)[:6])


@pytest.mark.parametrize(
    "name", ["xlogy", "xlog1py", "rel_entr", "kl_div", "huber", "binom", "comb"]
)
def test_functions_of_two_arguments(name):
    function = via(getattr(special, name))
    assert_agrees(
        lambda x: [function(*x), *function(x[0], [0, 2, 0.5]), *function([0, 2], x[1])],
        grid(EDGES, EDGES),
    )


@pytest.mark.parametrize("function", [special.beta, special.betaln])
def test_beta_takes_no_negative_argument(function):
    assert_agrees(lambda x: function(*x), grid(*[(0, 0.25, 1, 3.5)] * 2), (0, None))
    with pytest.raises(co.CertoptError, match="0 or above"):
        function(*co.variables("x", 2, -1, 1))


def test_sums_of_exponentials():
    def function(x):
        table = x.reshape(2, 2)
        rows = [via(f)(table, axis=1) for f in (special.softmax, special.log_softmax)]
        sums = via(special.logsumexp)(table, 0, b=[[1, 0], [2, 3]])
        return rows[0] + rows[1] + sums + via(special.logsumexp)([x[0], 1])

    assert_agrees(function, points(4))


POSITIVE, CHANCE = (-1, 0, 0.5, 1, 2, 3.5), (-0.5, 0, 0.25, 1, 1.5)
SHAPES = {
    **dict.fromkeys(("norm", "expon", "uniform", "laplace", "logistic", "cauchy"), ()),
    **dict.fromkeys(("lognorm", "gamma", "weibull_min", "t", "chi2"), (POSITIVE,)),
    "beta": [(-1, 0.5, 1, 3.5)] * 2,
    "poisson": [POSITIVE],
    "bernoulli": [CHANCE],
    "binom": [(-1, 0, 1, 2, 2.5, 4), CHANCE],
    "nbinom": [(-1, 0, 1, 2.5), CHANCE],
}


@pytest.mark.parametrize("name", SHAPES)
def test_distributions_with_their_edges_and_invalid_parameters(name):
    law = getattr(stats, name)
    is_discrete = isinstance(law, stats.rv_discrete)
    density = "pmf" if is_discrete else "pdf"
    methods = [density, f"log{density}"]
    if name not in ("gamma", "beta", "t", "chi2"):
        methods += ["cdf", "sf"] if is_discrete else ["cdf", "sf", "logcdf", "logsf"]
    data = np.array([0, 1, 1.75, 3, 5])

    def on_data(x):
        options = {"loc": 1} if is_discrete else {"loc": 1, "scale": x[0]}
        values = [via(getattr(law, method))(data, *x[1:], **options) for method in methods]
        return [*values, np.log(values[0])]

    def at_a_variable(x):
        frozen = via(law)(*x[1:], 1) if is_discrete else via(law)(*x[1:], 1, 2)
        return [via(getattr(frozen, m))(x[0]) for m in methods[: 2 if is_discrete else None]]

    assert_agrees(on_data, grid((1,) if is_discrete else (-1, 0, 2), *SHAPES[name]))
    assert_agrees(at_a_variable, grid(data[:4], *SHAPES[name]))


def test_the_logarithm_of_a_density_is_its_logpdf():
    mu, data = co.variable("mu"), [1, 2, 4]
    likelihood = via(stats.norm.pdf)(x=data, loc=mu)
    expected = repr(via(stats.norm.logpdf)(data, mu).sum())
    assert repr(np.log(likelihood).sum()) == repr(np.log(likelihood.prod())) == expected


class Shifted(type(stats.norm)):
    def _pdf(self, x):
        return super()._pdf(x - 1)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: via(integrate.odeint)(lambda y, t, k: -k * y, 1, [0, 1], (x[0],)), "odeint.*Runge"),
        (lambda x: via(integrate.solve_ivp)(lambda t, y: -x[0] * y, (0, 1), [1]), "solve_ivp.*Runge"),
        (lambda x: via(integrate.quad)(lambda t: x[0] * t, 0, 1), "scipy.integrate.quad.*weighted sum"),
        (lambda x: via(optimize.brentq)(lambda t: t - x[0], -9, 9), "brentq.*constraint"),
        (lambda x: via(linalg.expm)(x.reshape(2, 2)), "scipy.linalg.expm cannot"),
        (lambda x: np.linalg.lstsq(x.reshape(2, 2), [1, 2]), "numpy.linalg.lstsq.*solve"),
        (lambda x: via(np.linalg.eigvals)([[x[0], 1], [1, 0]]), "eigvals.*constraints"),
        (lambda x: special.jv(0, x), "'jv'"),
        (lambda x: via(stats.gamma.cdf)(1, x[0]), "incomplete gamma"),
        (lambda x: via(stats.norm.ppf)(x[0]), "norm.ppf"),
        (lambda x: via(stats.rice.pdf)(1, x[0]), "rice"),
        (lambda x: via(Shifted(name="norm")().pdf)(x[0]), "norm cannot"),
        (lambda x: via(special.logsumexp)(x, return_sign=True), "only these arguments"),
    ],
)  # fmt: skip
def test_what_stays_out_is_named(function, message):
    with pytest.raises(co.CertoptError, match=message):
        recorded(function, co.variables("x", 4, 0, 1))


def test_calls_without_variables_are_passed_on():
    assert via(integrate.quad)(np.cos, 0, 1) == integrate.quad(np.cos, 0, 1)
    assert via(stats.norm(1, 2).ppf)(0.3) == stats.norm.ppf(0.3, 1, 2)


def test_no_library_is_imported_unasked():
    script = (
        "import sys, numpy; from certopt.frontend.numerics import substitute; substitute(numpy.sum);"
        "assert not {'scipy.stats', 'scipy.special', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
