"""Times the fit of the Python example with one simulator: `saltus`, or a method of `solve_ivp`.

The error is that of the simulator at the fitted rates, against a far tighter solution.
"""

import runpy
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

Array = NDArray[np.float64]

EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "crates/python/examples/fit.py"))


def with_scipy(rates: Array, method: str, rtol: float) -> Array:
    a, b, c, d, cull = rates.tolist()

    def slopes(_: float, state: Array) -> list[float]:
        x, y = state.tolist()
        return [a * x - b * x * y, -c * y + d * x * y]

    class Scarce:
        terminal, direction = True, -1

        def __call__(self, _: float, state: Array) -> float:
            return float(state[0]) - 0.5

    options: dict[str, Any] = {"method": method, "rtol": rtol, "atol": rtol / 100}
    times, now, state, pieces = EXAMPLE["TIMES"], 0.0, [1, 0.1], []
    while times.size:
        part: Any = solve_ivp(
            slopes, (now, times[-1]), state, t_eval=times, events=Scarce(), **options
        )
        pieces.append(np.reshape(part.y, (2, -1)))
        times = times[len(part.t) :]
        if part.status == 1:
            # It starts just past the level, so that the same event is not found again.
            now, state = part.t_events[0][0], [0.5 - 1e-15, (1 - cull) * part.y_events[0][0][1]]
    return np.ravel(np.hstack(pieces))


def main(simulator: str) -> None:
    counts = EXAMPLE["measure"]()

    def predict(rates: Array) -> Array:
        if simulator == "saltus":
            return np.asarray(EXAMPLE["simulate"](rates))
        return with_scipy(rates, simulator, 1e-8)

    for _ in range(50 if simulator == "saltus" else 5):
        began = time.perf_counter()
        if simulator == "saltus":
            found, count = EXAMPLE["fit"](counts)
        else:
            found, count = EXAMPLE["fit_by_differences"](predict, counts)
        seconds = time.perf_counter() - began
        error = np.abs(predict(found.x) - with_scipy(found.x, "DOP853", 1e-13)).max()
        print(f"seconds={seconds} count={count} error={error}")


main(sys.argv[1])
