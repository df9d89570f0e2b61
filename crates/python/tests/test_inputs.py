import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import saltus

TIMES, FLOWS = [0, 1, 2], [0.0, 3.0, 2.0]


@pytest.fixture(scope="module")
def tank():
    return saltus.loads(
        "model Tank parameter Real k = 1; input Real u; Real x; equation der(x) = k*u; end Tank;"
    )


@pytest.mark.parametrize(
    "inputs",
    [
        {"u": (TIMES, FLOWS)},
        {"u": np.array(FLOWS)},
        {"u": pd.Series(FLOWS, index=TIMES)},
        {"u": pd.Series([0, None, 3, 2], index=[0, 0.5, 1, 2])},
        pd.DataFrame({"u": FLOWS}, index=TIMES),
        pd.DataFrame({"time": TIMES, "u": FLOWS}, index=[7, 8, 9]),
    ],
)
def test_every_shape_of_a_series_gives_its_integral(tank, inputs):
    result = tank.run(inputs=inputs, times=TIMES)
    assert list(result) == ["time", "u", "x"]
    assert_allclose(result["x"], [0, 1.5, 4])
    assert_allclose(tank.run(inputs=inputs, interpolation="hold", times=TIMES)["x"], [0, 0, 3])


def test_a_sweep_carries_its_inputs(tank):
    sweep = tank.sweep(inputs={"u": (TIMES, FLOWS)}, grid={"k": [1, 2]}, stop=2)
    assert_allclose(pickle.loads(pickle.dumps(sweep)).run()["x"], [4, 8])


@pytest.mark.parametrize(
    ("inputs", "cause"),
    [
        ({"U": (TIMES, FLOWS)}, "did you mean `u`"),
        ({"u": FLOWS}, "needs its times"),
        ({"u": ([0, 1], FLOWS)}, "2 times and 3 values"),
        ({"u": pd.Series(FLOWS, index=pd.date_range("2024", periods=3))}, "dates"),
        ({"u": pd.Series(FLOWS, index=pd.date_range("2024", periods=3, tz="UTC"))}, "dates"),
        (pd.Series(FLOWS), "name of each input"),
    ],
)
def test_a_series_that_makes_no_sense_is_refused(tank, inputs, cause):
    with pytest.raises(saltus.SettingError, match=cause):
        tank.run(inputs=inputs)
