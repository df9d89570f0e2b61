"""All the files of a model, which are what travels when it is pickled."""

from __future__ import annotations

import functools
import threading
from dataclasses import dataclass
from pathlib import Path

from saltus import _native
from saltus._errors import InputError

FORMAT = 2

_opening = threading.Lock()


@dataclass(frozen=True)
class Source:
    path: str
    files: tuple[tuple[str, str], ...]
    """Paths with their texts, which stand in for the disk."""
    library: str | None
    output_folder: str
    archives: tuple[tuple[str, bytes], ...] = ()
    """The same as `files`, for FMUs."""

    def read(self) -> _native.Study:
        return _native.Study(self.path, self.files, self.library, self.output_folder, self.archives)

    def shared(self) -> _native.Study:
        """The one study of this process with this text, so that a worker compiles it only once."""
        with _opening:
            return _read_once(self)

    def includes(self, path: Path) -> bool:
        """Whether writing to `path` would replace one of the files."""
        return any(path.resolve() == Path(own).resolve() for own, _ in self.files)

    def __reduce__(self) -> tuple[object, ...]:
        fields = (self.path, self.files, self.library, self.output_folder, self.archives)
        return restore, (FORMAT, *fields)


_read_once = functools.lru_cache(maxsize=16)(Source.read)


def restore(version: int, *fields: object) -> Source:
    """Pickles name this function, so it must stay here and keep reading every older format."""
    if version > FORMAT:
        raise InputError("this model was pickled by a later version of Saltus")
    return Source(*fields)  # type: ignore[arg-type]
