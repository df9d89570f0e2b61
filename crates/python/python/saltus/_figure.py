"""Plots, which a notebook shows inline."""

from __future__ import annotations

import functools
import tempfile
from collections.abc import Callable
from pathlib import Path

from saltus._arguments import StrPath


class Figure:
    """A plot of a result or of a sweep. As the value of a notebook's cell, it shows itself."""

    def __init__(self, draw: Callable[[StrPath], object], path: StrPath | None) -> None:
        self._draw = draw
        if path is None:
            self._repr_svg_()  # so that a mistake shows now
        else:
            self.save(path)

    def __repr__(self) -> str:
        return "<Figure: a notebook shows it, and `save` writes it to a file>"

    def save(self, path: StrPath) -> None:
        """Draws it in an `.svg`, `.png` or `.html` file."""
        self._draw(path)

    @functools.cached_property
    def _svg(self) -> str:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "plot.svg")
            self._draw(path)
            return path.read_text(encoding="utf-8")

    def _repr_svg_(self) -> str:
        return self._svg
