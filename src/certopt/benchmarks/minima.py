"""Known minima of the unshifted test problems, to compare results with. No solver reads them."""

from fractions import Fraction

from certopt.benchmarks import canonical_name
from certopt.benchmarks.collection import COLLECTION

# Each listed value lies within this of the true minimum.
ACCURACY = Fraction("1e-7")

_ZERO_IN_ANY_DIMENSION = ("sphere", "rosenbrock", "rastrigin", "griewank", "schaffer-f6")
# Certified by Vanaret, Gotteland, Durand and Alliot, with their solver Charibde.
_PUBLISHED = {
    "eggholder": {
        2: "-959.6406627",
        3: "-1888.3213909",
        4: "-2808.1847922",
        5: "-3719.7248363",
        7: "-5548.9775483",
        10: "-8291.2400675",
    },
    "rana": {
        2: "-511.7328819",
        3: "-1023.4166105",
        4: "-1535.1243381",
        5: "-2046.8320657",
        7: "-3070.2475210",
    },
    "michalewicz": {10: "-9.6601517", 50: "-49.6248323", 75: "-74.6218112"},
    "keane": {2: "-0.3649797", 3: "-0.5157855", 4: "-0.6222810", 5: "-0.6344487"},
}
# The values at the textbook minimizers, which the tests evaluate.
_TEXTBOOK = {
    "michalewicz": {2: "-1.8013034"},
    "goldstein-price": {2: "3"},
    "six-hump-camel": {2: "-1.0316285"},
    "shekel": {4: "-10.5364098"},
    "hartmann": {6: "-3.3223680"},
    "siam-4": {2: "-3.3068686"},
    "shubert": {2: "-186.7309088"},
    "himmelblau": {2: "0"},
}


def known_minimum(name: str, n: int | None = None) -> Fraction | None:
    """The published minimum of a test problem, to within `ACCURACY`. The solver never reads it.

    Parameters
    ----------
    name, n
        As for `benchmarks.get`.

    Returns
    -------
    Fraction or None
        None where no minimum is listed.

    Examples
    --------
    >>> from certopt.benchmarks.minima import known_minimum
    >>> float(known_minimum("eggholder", 5))
    -3719.7248363
    """
    name = canonical_name(name)
    if name in _ZERO_IN_ANY_DIMENSION:
        return Fraction(0)
    values = _PUBLISHED.get(name, {}) | _TEXTBOOK.get(name, {})
    value = values.get(COLLECTION[name].default_n if n is None else n)
    return None if value is None else Fraction(value)
