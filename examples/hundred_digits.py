"""Problem 4 of the SIAM 100-digit challenge, to 100 proved digits."""

import certopt as co

FORMULA = (
    "exp(sin(50*x)) + sin(60*exp(y)) + sin(70*sin(x)) + sin(sin(80*y))"
    " - sin(10*(x + y)) + (x^2 + y^2)/4"
)

print(co.minimize(FORMULA, {"x": (-1, 1), "y": (-1, 1)}, atol="1e-100"))
