"""Recovers four rates and the strength of a cull from noisy counts of prey and predators.

The cull is a state event, so its times move with the rates. The gradients are exact all the same.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import OptimizeResult, least_squares

import saltus

Array = NDArray[np.float64]

MODEL = saltus.loads("""
model Cull
  parameter Real a = 1, b = 1, c = 1, d = 1;
  parameter Real cull = 0.1 "the part of the predators that is taken";
  Real x(start = 1) "prey";
  Real y(start = 0.1) "predators";
equation
  der(x) = a*x - b*x*y;
  der(y) = -c*y + d*x*y;
  when x < 0.5 then
    reinit(y, (1 - cull)*pre(y));
  end when;
end Cull;
""")
NAMES = ["a", "b", "c", "d", "cull"]
TIMES = np.linspace(0, 100, 51)
TRUTH = np.array([0.2, 0.2, 0.5, 0.5, 0.1])
GUESS = np.array([0.21, 0.18, 0.48, 0.55, 0.12])


def run(rates: Array, sensitivity: list[str]) -> saltus.Result:
    values = dict(zip(NAMES, rates, strict=True))
    return MODEL.run(values, times=TIMES, rtol=1e-8, atol=1e-10, sensitivity=sensitivity)


def counts_of(result: saltus.Result) -> Array:
    return np.concatenate([result["x"], result["y"]])


def simulate(rates: Array) -> Array:
    return counts_of(run(rates, []))


def measure() -> Array:
    return simulate(TRUTH) + np.random.default_rng(1).normal(0, 0.02, 2 * len(TIMES))


def fit(counts: Array) -> tuple[OptimizeResult, int]:
    """The fit, and the number of runs. One run gives both the residuals and their Jacobian."""

    @lru_cache
    def at(*rates: float) -> saltus.Result:
        return run(np.array(rates), NAMES)

    def residuals(rates: Array) -> Array:
        return counts_of(at(*rates)) - counts

    def jacobian(rates: Array) -> Array:
        return at(*rates).jacobian(["x", "y"])

    found = least_squares(residuals, GUESS, jac=jacobian, method="lm")
    return found, at.cache_info().misses


def fit_by_differences(
    predict: Callable[[Array], Array], counts: Array
) -> tuple[OptimizeResult, int]:
    runs = 0

    def residuals(rates: Array) -> Array:
        nonlocal runs
        runs += 1
        return predict(rates) - counts

    return least_squares(residuals, GUESS, method="lm"), runs


if __name__ == "__main__":
    found, runs = fit(measure())
    _, runs_by_differences = fit_by_differences(simulate, measure())
    print(", ".join(NAMES), "=", found.x.round(4))
    print(f"{runs} runs with exact gradients, and {runs_by_differences} with finite differences")
    assert np.allclose(found.x, TRUTH, rtol=0.05)
    assert runs < runs_by_differences
