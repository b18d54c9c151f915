"""All 18 global minimizers of Shubert's function, each in a box of its own."""

import certopt as co

x, y = co.variable("x", -10, 10), co.variable("y", -10, 10)


def waves(t):
    return sum(k * co.cos((k + 1) * t + k) for k in range(1, 6))


result = co.minimize(waves(x) * waves(y), all_minimizers=True)
print(result.message)
for minimizer in result.minimizers:
    centre = minimizer.box.mean(axis=1)
    print(f"{centre[0]:16.12f} {centre[1]:16.12f}  {'unique' if minimizer.unique else ''}")
