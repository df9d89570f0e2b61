import pickle

import pytest

import saltus


def test_a_result_shows_what_a_run_would_draw(predation, tmp_path):
    result = predation.run({"a": 0.3}, stop=50, plot=tmp_path / "run.svg", log="y")
    drawn = (tmp_path / "run.svg").read_text(encoding="utf-8")
    for copy in result, pickle.loads(pickle.dumps(result)):
        assert copy.plot(log="y")._repr_svg_() == drawn
    assert "x: prey" in drawn


def test_chosen_rows_are_drawn_as_they_are(predation, tmp_path):
    result = predation.run(stop=50, every=10)
    svg = result.plot(variables="y")._repr_svg_()
    (curve,) = [line for line in svg.splitlines() if 'stroke-width="1.75"' in line]
    assert curve.count(",") == 6
    assert "y: predators" in svg
    result.plot(tmp_path / "orbit.png", phase=("x", "y"))
    assert (tmp_path / "orbit.png").stat().st_size > 0
    with pytest.raises(saltus.SettingError, match="`z`"):
        result.plot(variables="z")


@pytest.mark.parametrize("every", [None, 0.25])
def test_runs_show_what_a_sweep_would_draw(decay, tmp_path, every):
    sweep = decay.sweep(grid={"k": [-1, 1, 2, 3]}, every=every)
    sweep.write(tmp_path / "runs.csv", plot=tmp_path / "runs.svg")
    svg = sweep.run().plot()._repr_svg_()
    assert svg == (tmp_path / "runs.svg").read_text(encoding="utf-8")
    assert (">k = 3<" in svg) == (every is not None)
