"""What to say of a library's function that no formula can record."""

from typing import NoReturn

from certopt.frontend.expressions.expression import refuse

_SWARM = "write the formula out, or search without a proof"
_UNKNOWNS = "make the unknowns variables of the problem"
_ADVICE = {
    "odeint solve_ivp solve_bvp ode": (
        "write the solution in closed form, or a fixed number of Runge-Kutta steps in a loop"
    ),
    "quad dblquad tplquad nquad quad_vec romberg quadrature cubature tanhsinh": (
        "write the integral in closed form, or as a weighted sum at fixed points"
    ),
    "lstsq pinv polyfit curve_fit leastsq least_squares nnls lsq_linear linregress": (
        f"for the coefficients, {_UNKNOWNS}, or write np.linalg.solve(A.T @ A, A.T @ b)"
    ),
    "eig eigh eigvals eigvalsh svd svdvals cond matrix_rank schur": (
        "make an eigenvalue s and its vector v variables, with constraints A @ v == s*v and v @ v == 1"
    ),
    "cholesky qr lu lu_factor cho_factor sqrtm": (
        f"for the factors, {_UNKNOWNS}, or use np.linalg.solve, inv or det"
    ),
    "roots fsolve root root_scalar brentq brenth bisect ridder toms748 newton fixed_point": (
        "make the root a variable, and its equation a constraint"
    ),
    "minimize minimize_scalar fmin_bfgs fminbound linprog milp differential_evolution": (
        f"for an inner minimum, {_UNKNOWNS}"
    ),
    "fft ifft rfft irfft fft2 fftn": "multiply by the matrix np.fft.fft(np.eye(n))",
    "interp1d CubicSpline UnivariateSpline splev splrep make_interp_spline PchipInterpolator": (
        "write np.interp, or the pieces with np.select"
    ),
}
_BY_NAME = {name: advice for names, advice in _ADVICE.items() for name in names.split()}


def has_advice(name: str) -> bool:
    return name in _BY_NAME


def refuse_call(module: str, name: str) -> NoReturn:
    public = ".".join(part for part in module.split(".")[:2] if not part.startswith("_"))
    public = "numpy" if public == "numpy.lib" else public
    refuse(
        f"{public}.{name} cannot take variables, since no formula records what it does: "
        f"{_BY_NAME.get(name, _SWARM)}"
    )
