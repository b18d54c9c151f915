"""Does a liquid mixture split in two? Only the global minimum of its Gibbs energy tells.

The mixture follows the two-parameter Margules model. One phase with the feed's composition is
always a stationary point, and local solvers often stop there.
"""

import certopt as co

FEED = co.const("0.4")  # mole fraction of the first component
A12, A21 = co.const("2.9"), co.const("2.2")


def gibbs(x):
    """Molar Gibbs energy of mixing, in units of RT."""
    ideal = x * co.log(x) + (1 - x) * co.log(1 - x)
    return ideal + x * (1 - x) * (A21 * x + A12 * (1 - x))


lean = co.variable("lean", "1e-6", FEED)
rich = co.variable("rich", FEED, "0.999999")
share = co.variable("share", 0, 1)  # of all moles, in the lean phase

split = co.minimize(
    share * gibbs(lean) + (1 - share) * gibbs(rich),
    constraints=[share * lean + (1 - share) * rich == FEED],
)
print(split)

one_phase = co.enclose(gibbs(FEED))
assert split.success and split.upper < one_phase.lower
print(f"One phase has {one_phase}, so the mixture splits.")
