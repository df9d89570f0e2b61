import os
import pickle

import numpy as np
import pytest

import saltus


def test_a_mistake_in_the_text_has_its_place():
    with pytest.raises(saltus.ModelError, match="did you mean `speed`") as caught:
        saltus.loads("model M\n  Real speed;\nequation\n  der(speed) = sped;\nend M;")
    for error in caught.value, pickle.loads(pickle.dumps(caught.value)):
        assert (error.file, error.line, error.column) == ("string.mo", 4, 16)
        assert "der(speed) = sped;" in str(error)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(saltus.ModelError, match=r"absent\.mo"):
        saltus.load(tmp_path / "absent.mo")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"parameters": {"kk": 1}}, "`kk`"),
        ({"parameters": {"k": np.nan}}, "NaN"),
        ({"parameters": {"k": "fast"}}, "`k` must be made of numbers"),
        ({"method": "tailor"}, "did you mean `taylor`"),
        ({"step": 0}, "`step`"),
        ({"seed": -1}, "`seed`"),
        ({"every": -1}, "interval"),
        ({"every": "often"}, "`often`"),
        ({"times": [2, 1]}, "must not fall"),
        ({"times": [1], "every": 1}, "`times`"),
        ({"variables": "y"}, "no variable `y`"),
        ({"plot": "a.gif"}, r"\.svg"),
    ],
)
def test_a_bad_argument_is_refused_and_overwrites_nothing(decay, tmp_path, arguments, cause):
    (tmp_path / "old.csv").write_text("precious")
    with pytest.raises(saltus.InputError, match=cause):
        decay.run(**arguments, out=tmp_path / "old.csv")
    assert (tmp_path / "old.csv").read_text() == "precious"


def test_a_wrong_keyword_gets_advice(decay):
    with pytest.raises(TypeError, match="did you mean `stop`"):
        decay.run(stpo=3)
    for keyword, ours in ("t_eval", "times"), ("t_span", "stop"), ("evrey", "every"):
        with pytest.raises(TypeError, match=f"did you mean `{ours}`"):
            decay.run(**{keyword: [0, 1]})
    with pytest.raises(TypeError, match="goes in a dictionary"):
        decay.run(k=3)
    with pytest.raises(TypeError, match="`stop` cannot be 'soon'"):
        decay.run(stop="soon")


def test_a_failed_run_keeps_its_rows(decay):
    with pytest.raises(saltus.SimulationError, match="it grows") as caught:
        decay.run({"k": -1}, every=0.2)
    for error in caught.value, pickle.loads(pickle.dumps(caught.value)):
        assert (error.kind, error.time, error.result.status) == ("assertion", 0.5, "failed")
        assert list(error.result.time) == [0, 0.2, 0.4, 0.5]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("name", ["full.csv", "full.parquet"])
def test_a_full_disk_is_reported(decay, tmp_path, name):
    (tmp_path / name).symlink_to("/dev/full")
    with pytest.raises(saltus.OutputError, match="the disk is full"):
        decay.run(out=tmp_path / name)


def test_notes_hold_the_warnings():
    model = saltus.loads(
        "model M parameter Real k; Real a = k + sqrt(abs(time - 0.5) - 0.2); end M;"
    )
    runs = model.sweep(replications=2, every=0.125).run()
    for notes in "\n".join(model.run(every=0.125).notes), "\n".join(runs.notes):
        assert "`k` has no value" in notes
        assert "`a` is NaN in the results, first at t = 0.375" in notes


def test_a_run_that_times_out_keeps_its_rows(predation):
    with pytest.raises(saltus.SimulationError, match="time limit") as caught:
        predation.run(method="rk4", step=1e-3, stop=1e8, timeout=0.2)
    error = caught.value
    assert (error.kind, error.result.status) == ("timeout", "interrupted")
    assert error.result.time[-1] == error.time < 1e8
    assert predation.run(timeout=60).status == "finished"
