"""All the files of a model, which are what travels when it is pickled."""

from __future__ import annotations

import functools
import threading
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from saltus import _native
from saltus._errors import InputError

FORMAT = 3
FORMAT_WITH_LIBRARIES = 3

_opening = threading.Lock()


@dataclass(frozen=True)
class Source:
    path: str
    files: tuple[tuple[str, str], ...]
    """Paths with their texts, which stand in for the disk."""
    libraries: tuple[str, ...]
    output_folder: str
    archives: tuple[tuple[str, bytes], ...] = ()
    """The same as `files`, for FMUs."""
    model: str | None = None
    allow_external: bool = False

    def _fields(self) -> tuple[Any, ...]:
        return tuple(getattr(self, field.name) for field in fields(self))

    def read(self) -> _native.Study:
        return _native.Study(*self._fields())

    def shared(self) -> _native.Study:
        """The one study of this process with this text, so that a worker compiles it only once."""
        with _opening:
            return _read_once(self)

    def includes(self, path: Path) -> bool:
        """Whether writing to `path` would replace one of the files."""
        return any(path.resolve() == Path(own).resolve() for own, _ in self.files)

    def __reduce__(self) -> tuple[object, ...]:
        return restore, (FORMAT, *self._fields())


_read_once = functools.lru_cache(maxsize=16)(Source.read)


def restore(version: int, *values: Any) -> Source:
    """Pickles name this function, so it must stay here and keep reading every older format."""
    if version > FORMAT:
        raise InputError("this model was pickled by a later version of Saltus")
    path, files, libraries, *rest = values
    if version < FORMAT_WITH_LIBRARIES:
        libraries = () if libraries is None else (libraries,)
    return Source(path, files, libraries, *rest)
