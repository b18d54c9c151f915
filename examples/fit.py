"""Fit a decay curve to 1,000 noisy measurements, and prove that no parameters fit better."""

import numpy as np

import certopt as co

BOUNDS = {"amplitude": (0, 10), "rate": (0.1, 5), "offset": (-2, 2)}

times = np.linspace(0, 5, 1000)
measured = 2.5 * np.exp(-1.3 * times) + 0.5 + np.random.default_rng(0).normal(0, 0.05, times.size)


def squared_error(parameters):
    amplitude, rate, offset = parameters
    residuals = amplitude * np.exp(-rate * times) + offset - measured
    return np.sum(residuals**2)


if __name__ == "__main__":
    result = co.minimize(squared_error, BOUNDS)
    print(result)
    assert result.success
