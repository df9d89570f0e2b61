"""The manual's snippets. Those of one page run one after another."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]


def test_the_snippets_run(monkeypatch):
    monkeypatch.chdir(ROOT / "examples/models/papers")
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    names = {}
    for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        # A cluster in this process stands in for the one that the page names.
        local = "processes=False, dashboard_address=None, set_as_default=True"
        exec(block.replace('"tcp://scheduler:8786"', local), names)
    names["Client"].current().close()
    assert len(names["frame"]) == len(names["runs"].to_pandas()) == 10_000


def test_the_guides_fit_finds_the_parameters_of_its_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/guide/fit.md").read_text(encoding="utf-8")
    names = {}
    exec(page.split("```python")[1].split("```")[0], names)
    # The data are the closed form for these parameters, with errors of up to 0.2.
    assert names["fit"].x == pytest.approx([0.8, 0.2, 20], rel=0.05)
    assert (tmp_path / "fit.svg").is_file()
