"""The entry of sinc, and the families of derivatives that sinc and the gamma functions need."""

from certopt.primitives.entry import Primitive, Shape, function

# Only derivatives hold these. A node's value is its order k, as that of `powi` is its exponent.
FAMILIES: dict[str, Primitive] = {
    # Derivative k + 1 of log |Γ|, for k >= 0.
    "polygamma": Primitive(
        1,
        "certopt.primitives.values:polygamma",
        lambda r, x, k: (x.of_order("polygamma", k + 1),),
        total=False,
        since=2,
    ),
    # Derivative k of sinc, for k >= 1.
    "sinc_derivative": Primitive(
        1,
        "certopt.primitives.values:sinc_derivative",
        lambda r, x, k: (x.of_order("sinc_derivative", k + 1),),
        since=2,
    ),
}

SPECIAL: dict[str, Primitive] = {
    # Like `abs`, it can be called by name, and is no attribute of `certopt`.
    "sinc": function(
        "The normalised sinc function, sin(πx)/(πx), which is 1 at 0.",
        "sinc",
        derivative=lambda r, x: x.of_order("sinc_derivative", 1),
        # It turns at ±1.4303 and bends at ±0.6626.
        shape=Shape(increasing=(-1.43, 0), decreasing=(0, 1.43), concave=(-0.66, 0.66)),
        since=2,
    ),
    **FAMILIES,
}
