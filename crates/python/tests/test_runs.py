import doctest

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import saltus


def test_the_package_s_own_example():
    assert doctest.testmod(saltus) == (0, 3)


@pytest.mark.parametrize("method", ["auto", "rk4", "rk45", "taylor", "rosenbrock", "qss3"])
def test_a_run_follows_the_closed_form(decay, method):
    result = decay.run({"k": 0.5, "x": 3}, method=method, stop=2, every=0.5, rtol=1e-9)
    assert list(result.time) == [0, 0.5, 1, 1.5, 2]
    assert_allclose(result["x"], 3 * np.exp(-0.5 * result.time), rtol=1e-6)
    assert (result.status, result.end_time, result.final) == ("finished", 2, {"x": result["x"][-1]})


def test_a_model_lists_its_names(predation):
    assert (predation.name, list(predation.parameters)) == ("Predation", ["a", "b", "c", "d"])
    assert predation.variables == {"x": "prey", "y": "predators"}


def test_a_run_leaves_the_model_as_it_was(decay):
    first = decay.run()
    assert decay.run({"k": 5}, stop=3) != first
    assert decay.run() == first


def test_given_times_are_the_rows_and_the_last_ends_the_run(decay):
    times = np.array([0.3, 1.7, 1.7, 4.1])
    result = decay.run(times=times, rtol=1e-9)
    assert (list(result.time), result.end_time) == (list(times), 4.1)
    assert_allclose(result["x"], np.exp(-times), rtol=1e-6)


def test_events_have_a_row_on_each_side(saw):
    result = saw.run(stop=2.5, every="event")
    assert list(result.time) == [0, 1, 1, 2, 2, 2.5]
    assert list(result.event_times) == [1, 2]
    assert_allclose(result["x"], [0, 1, 0, 1, 0, 0.5])
    assert saw.run(stop=2.5, every=5, events=True)["teeth"].tolist() == [0, 0, 1, 1, 2, 2]
    assert saw.run(stop=2.5, every="end").rows == 1


def test_arrays_go_in_and_come_out_whole(plate):
    result = plate.run({"c": np.array([5, 7]), "u[2]": 1}, every=0.5)
    assert_allclose(result["u"], [[0, 1], [2.5, 4.5], [5, 8]])
    assert_allclose(result["m"][-1], [[11, 12, 13, 14], [21, 22, 23, 24], [31, 32, 33, 34]])
    assert plate.run(every=0.5, variables="m[2:3, 4]")["m"].shape == (3, 2, 1)


def test_a_frame_has_the_columns_asked_for(predation):
    result = predation.run(every=0.25, variables=["y"])
    expected = pd.DataFrame({"time": np.linspace(0, 1, 5), "y": result["y"]})
    pd.testing.assert_frame_equal(result.to_pandas(), expected)
    assert list(result.final) == ["y"]
    with pytest.raises(KeyError, match="did you mean `time`"):
        result["tmie"]


def test_events_are_listed_with_their_causes_without_being_asked_for(saw):
    assert list(saw.run(stop=2.5).event_times) == [1, 2]
    model = saltus.loads("""
        model Gears
          Real x(start = 0);
          discrete Real rate(start = 1);
        equation
          der(x) = rate;
          when x > 3 then rate = 4; elsewhen x > 1 then rate = 2; end when;
        end Gears;
    """)
    log = model.run(stop=6).event_log
    assert [event.cause for event in log] == ["x > 1", "x > 3"]
    assert_allclose([event.time for event in log], [1, 2])


def test_parameters_have_values_and_units():
    text = """
        model Fall
          constant Integer n = 2;
          parameter Real g(unit = "m/s2") = 10, c[n] = {g, 2*g};
          Real v(unit = "m/s") "speed";
        equation
          der(v) = c[2] - c[1];
        end Fall;
    """
    model = saltus.loads(text)
    assert model.values() == {"n": 2, "g": 10, "c[1]": 10, "c[2]": 20}
    assert model.values({"g": 3})["c[2]"] == 6
    assert model.units == {"g": "m/s2", "v": "m/s"}
    assert ">v [m/s]<" in model.run().plot()._repr_svg_()
    experiment = f"[models.A]\nparameters.g = 4\nmodelica = '''{text}'''"
    assert saltus.loads(experiment, "toml").values()["A.c[2]"] == 8


def test_no_step_is_longer_than_max_step() -> None:
    ramp = saltus.loads("model Ramp Real x; equation der(x) = 1; end Ramp;")
    assert ramp.run(method="rk45", max_step=0.01).steps >= 100
    runs = ramp.sweep(grid={"max_step": [0.01]}, method="rk45").run()
    assert runs["steps"][0] >= 100


def test_the_jacobian_has_a_row_for_each_value_and_a_column_for_each_parameter():
    model = saltus.loads("""
        model Decay parameter Real k = 2; Real x(start = 3), u[2];
        equation der(x) = -k*x; der(u) = {k, k^2}; end Decay;""")
    t = np.array([0, 0.5, 1])
    result = model.run(times=t, sensitivity=["k", "x"], variables=["x", "u"], rtol=1e-10)
    by_k = np.concatenate([-3 * t * np.exp(-2 * t), np.outer(t, [1, 4]).ravel()])
    by_start = np.concatenate([np.exp(-2 * t), np.zeros(6)])
    assert np.allclose(result.jacobian(["x", "u"]), np.column_stack([by_k, by_start]), atol=1e-8)
    assert result.sensitivities["u[2]"] == pytest.approx({"k": 4, "x": 0})
    with pytest.raises(saltus.SettingError, match="no sensitivities"):
        model.run().jacobian("x")
