"""Lorenz's attractor for rho from 20 to 30, in heyoka's batch mode.

Usage: heyoka_batch.py RUNS TOLERANCE
"""

import sys
import time

import heyoka
import numpy as np


def main(runs: int, tolerance: float) -> None:
    lanes = heyoka.recommended_simd_size()
    x, y, z = heyoka.make_vars("x", "y", "z")
    equations = [(x, 10.0 * (y - x)), (y, x * (heyoka.par[0] - z) - y), (z, x * y - 8 / 3 * z)]
    start = np.repeat([[1.0], [0.0], [0.0]], lanes, axis=1)
    integrator = heyoka.taylor_adaptive_batch(equations, start, tol=tolerance)
    # The last batch is filled up with the last point.
    batches = np.pad(np.linspace(20, 30, runs), (0, -runs % lanes), "edge").reshape(-1, lanes)
    finals = np.empty_like(batches)
    for _ in range(5):
        began = time.perf_counter()
        for rho, final in zip(batches, finals, strict=True):
            integrator.set_time(0.0)
            integrator.state[:], integrator.pars[0] = start, rho
            integrator.propagate_until(10.0)
            final[:] = integrator.state[0]
        seconds = time.perf_counter() - began
        print(f"seconds={seconds} count={runs} values={float(finals[-1, -1])!r}")


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]))
