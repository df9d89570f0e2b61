"""Runs that are saved, and taken up again."""

from pathlib import Path

import numpy as np
import pytest

import saltus

BALL = """
model ball
  parameter Real e = 0.9;
  Real h(start = 5), v;
equation
  der(h) = v;
  der(v) = -10;
  when h < 0 then reinit(v, -e*pre(v)); end when;
end ball;
"""


def test_a_restored_run_has_the_whole_result(tmp_path: Path) -> None:
    model, file = saltus.loads(BALL), tmp_path / "ball.ckpt"
    whole = model.run({"e": 0.8}, stop=5, method="qss2", checkpoint=file, checkpoint_at=2)
    restored = model.run(restore=file)
    assert restored.final == whole.final
    assert restored.event_log == whole.event_log
    np.testing.assert_array_equal(restored["h"], whole["h"])


def test_other_parameters_act_from_the_checkpoint_on(tmp_path: Path) -> None:
    model, file = saltus.loads(BALL), tmp_path / "ball.ckpt"
    model.run(stop=2, checkpoint=file, checkpoint_at=0.1)
    assert model.run({"e": 1}, restore=file).final["h"] == pytest.approx(5)


def test_a_timeout_saves(tmp_path: Path) -> None:
    model, file = saltus.loads(BALL), tmp_path / "ball.ckpt"
    with pytest.raises(saltus.SimulationError) as caught:
        model.run({"e": 1}, stop=1e9, method="rk4", step=1e-3, checkpoint=file, timeout=0.5)
    stop = 2 * np.ceil(caught.value.time / 2) + 2
    assert model.run(stop=stop, every="end", restore=file).final["h"] == pytest.approx(5, abs=1e-3)


def test_mistakes_are_refused(tmp_path: Path) -> None:
    model, file = saltus.loads(BALL), tmp_path / "ball.ckpt"
    with pytest.raises(saltus.SettingError, match="need a `checkpoint`"):
        model.run(checkpoint_at=0.5)
    with pytest.raises(saltus.SettingError, match="`checkpoint_every`"):
        model.run(checkpoint=file, checkpoint_every=-1)
    with pytest.raises(saltus.SettingError, match="no such file"):
        model.run(restore=file)
    model.run(checkpoint=file, checkpoint_at=0.5)
    with pytest.raises(saltus.SettingError, match="for the results and for a checkpoint"):
        model.run(restore=file, out=file)
    with pytest.raises(saltus.ModelError, match="another model"):
        saltus.loads(BALL.replace("ball", "stone")).run(restore=file)


def test_the_snippet_of_the_manual_runs(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    page = (Path(__file__).parents[3] / "docs/checkpoints.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec(page.split("```python")[1].split("```")[0], {})
    assert (tmp_path / "m.ckpt").is_file()
