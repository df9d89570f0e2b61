import math
import os
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import saltus


@pytest.fixture(scope="session")
def fmus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fmus")
    command = ["cargo", "run", "--quiet", "--package", "saltus-fmus", "--", folder]
    subprocess.run(command, check=True, cwd=Path(__file__).parent)
    return folder


def test_an_fmu_lists_its_names(fmus):
    ball = saltus.load(fmus / "ball.fmu")
    assert ball.values({"e": 0.5}) == {"g": 10, "e": 0.5, "last": 10}
    assert list(ball.variables) == ["h", "v", "der(h)", "der(v)", "bounces"]
    assert ball.units == {"h": "m", "v": "m/s"}


@pytest.mark.parametrize("method", ["auto", "co-simulation"])
def test_an_fmu_follows_a_series(fmus, method):
    inputs = {"inflow": ([0, 0.6, 2], [0, 1, 1])}
    tank = saltus.load(fmus / "tank.fmu")
    result = tank.run({"level": 0}, inputs=inputs, interpolation="hold", method=method)
    assert result["level"][-1] == pytest.approx(1 - math.exp(-1.4), abs=1e-5)
    assert "" not in [event.cause for event in result.event_log]


def test_a_pickle_holds_the_fmu(fmus, tmp_path):
    copy = tmp_path / "copy.fmu"
    copy.write_bytes((fmus / "decays.fmu").read_bytes())
    sweep = pickle.dumps(saltus.load(copy).sweep({"n": 1}, grid={"rates": [1, 2]}, stop=1))
    copy.unlink()
    finals = pickle.loads(sweep).run().to_pandas()["x[1]"]
    assert list(finals) == pytest.approx([math.exp(-1), math.exp(-2)], abs=1e-5)


def test_nothing_is_left_in_the_temporary_folder(fmus, tmp_path):
    # The model stays alive until the interpreter exits.
    script = "import ctypes, saltus, sys; model = saltus.load(sys.argv[1]); model.run(); "
    script += "ctypes.pythonapi.Py_IncRef(ctypes.py_object(model))"
    command = [sys.executable, "-c", script, fmus / "ball.fmu"]
    subprocess.run(command, check=True, env={**os.environ, "TMPDIR": str(tmp_path)})
    assert not list(tmp_path.iterdir())
