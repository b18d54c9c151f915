"""The cheapest cylindrical pressure vessel with hemispherical heads, a classic design problem.

Lengths are in inches. Plate comes in sixteenths of an inch, so the thicknesses are integers.
"""

import certopt as co

c = co.const  # decimals as text are exact
shell_gauge = co.variable("shell_gauge", 1, 99, integer=True)
head_gauge = co.variable("head_gauge", 1, 99, integer=True)
radius = co.variable("radius", 10, 200)
length = co.variable("length", 10, 200)

shell, head = shell_gauge / 16, head_gauge / 16
material = c("0.6224") * shell * radius * length + c("1.7781") * head * radius**2
welding = c("3.1661") * shell**2 * length + c("19.84") * shell**2 * radius
volume = co.pi * radius**2 * length + 4 * co.pi * radius**3 / 3

result = co.minimize(
    material + welding,
    constraints=[shell >= c("0.0193") * radius, head >= c("0.00954") * radius, volume >= 1_296_000],
)
print(result)
assert result.success
