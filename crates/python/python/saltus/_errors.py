"""The exceptions. Each keeps all its fields in `args`, so that it survives pickling."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from saltus._tables import Result


class Error(Exception):
    """Any error of Saltus."""

    def __str__(self) -> str:
        return str(self.args[0]) if self.args else ""


class InputError(Error, ValueError):
    """The input makes no sense. Nothing has run, and no file has been touched."""


class ModelError(InputError):
    """A file cannot be read, or has a mistake. The message shows the line, if there is one."""

    def __init__(self, message: str, file: str, line: int | None, column: int | None) -> None:
        super().__init__(message, file, line, column)
        self.file = file
        self.line = line
        self.column = column


class SettingError(InputError):
    """An argument names nothing in the model, or has a value that cannot be used."""


class SimulationError(Error, RuntimeError):
    """A run could not go on.

    `kind` is a word such as `zeno`, `chattering`, `not-a-number`, `assertion` or `timeout`. `path`
    is that of the model within an experiment, and `result` holds the rows up to `time`.
    """

    def __init__(self, message: str, kind: str, time: float, path: str, result: Result) -> None:
        super().__init__(message, kind, time, path, result)
        self.kind = kind
        self.time = time
        self.path = path
        self.result = result


class OutputError(Error, OSError):
    """Results could not be written, for instance because the disk is full."""
