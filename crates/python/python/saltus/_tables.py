"""Results, as columns of NumPy arrays."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from saltus import _arguments, _native
from saltus._arguments import Log, StrPath
from saltus._errors import SettingError
from saltus._figure import Figure

if TYPE_CHECKING:
    import pandas

Columns = dict[str, NDArray[Any]]


@dataclass(eq=False, repr=False)
class Table(Mapping[str, NDArray[Any]]):
    """Columns of equal length, by name.

    The name of an array gives all its recorded elements, with the row as the first axis.
    """

    _columns: Columns

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name in self._columns:
            return self._columns[name]
        if (array := self._array(name)) is not None:
            return array
        raise KeyError(f"there is no column `{name}`{self._hint(name)}")

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __eq__(self, other: object) -> bool:
        """Whether the names and all the values are the same, with NaN equal to NaN."""
        if not isinstance(other, Table):
            return NotImplemented
        return list(self) == list(other) and all(
            np.array_equal(values, other[name], equal_nan=values.dtype != object)
            for name, values in self.items()
        )

    def __repr__(self) -> str:
        names = list(self)
        listed = ", ".join(names if len(names) <= 12 else [*names[:10], "...", names[-1]])
        return f"<{type(self).__name__} of {self.rows} rows: {listed}>"

    @property
    def rows(self) -> int:
        """The length of each column."""
        return len(next(iter(self._columns.values()), ()))

    def to_pandas(self) -> pandas.DataFrame:
        """A data frame with the same columns."""
        import pandas

        return pandas.DataFrame(self._columns)

    def _hint(self, name: str) -> str:
        near = difflib.get_close_matches(str(name), self._columns, n=1)
        return f"; did you mean `{near[0]}`?" if near else ""

    def _array(self, name: str) -> NDArray[Any] | None:
        element = re.compile(rf"{re.escape(str(name))}\[(\d+(?:,\d+)*)\]")
        found = {
            tuple(map(int, match[1].split(","))): values
            for column, values in self._columns.items()
            if (match := element.fullmatch(column))
        }
        if not found:
            return None
        shape = [len(set(indices)) for indices in zip(*found, strict=True)]
        stacked = np.stack([found[indices] for indices in sorted(found)], axis=1)
        return stacked.reshape(self.rows, *shape) if np.prod(shape) == len(found) else stacked


@dataclass(frozen=True, slots=True)
class Event:
    """What fired, and when."""

    time: float
    model: str
    """The path of the model within an experiment."""
    cause: str
    """Such as the relation `h < 0`. It is empty if the model does not say."""


@dataclass(eq=False, repr=False)
class Result(Table):
    """The rows of one run, and how it ended."""

    status: Literal["finished", "terminated", "failed", "interrupted"]
    reason: str | None
    """What the model said as it terminated the run."""
    end_time: float
    final: dict[str, float]
    """The values at `end_time`."""
    method: str
    steps: int
    events: int
    run_seconds: float
    """How long the run took, once it was built."""
    event_times: NDArray[np.float64]
    """Each instant at which there were events."""
    notes: list[str]
    """Defaults that were taken, settings that had no effect, and warnings."""
    views: dict[str, Table]
    """Those of an experiment's own views that have no file, if its views were asked for."""
    event_log: Sequence[Event] = ()
    """The events in order, each with its cause."""
    _sensitivities: Sequence[tuple[str, str, str]] = ()
    """Each parameter, how the names of its derivatives begin, and how those of variables do."""
    _title: str = ""
    _headings: Sequence[tuple[str, str, str, bool]] = ()
    _replot: Callable[..., object] | None = None
    """Makes the run again, to plot its steps."""

    @property
    def time(self) -> NDArray[np.float64]:
        """The time of each row."""
        return self._columns["time"]

    @property
    def sensitivities(self) -> dict[str, dict[str, float]]:
        """The derivatives of the final values, by variable and then by parameter."""
        found: dict[str, dict[str, float]] = {}
        for parameter, head, owner in self._sensitivities:
            for name, value in self.final.items():
                if name.startswith(head):
                    found.setdefault(owner + name.removeprefix(head), {})[parameter] = value
        return found

    def jacobian(self, variables: str | Iterable[str]) -> NDArray[np.float64]:
        """The derivatives of some variables, as `scipy.optimize.least_squares` takes them.

        It has a column for each parameter of the setting `sensitivity`, and a row for each entry of
        `numpy.concatenate([result[name].ravel() for name in variables])`.
        """
        if not self._sensitivities:
            raise SettingError("the run has no sensitivities: name parameters with `sensitivity`")
        names = _arguments.names(variables) or []
        columns = [
            np.concatenate([self[head + name.removeprefix(owner)].ravel() for name in names])
            for _, head, owner in self._sensitivities
        ]
        return np.column_stack(columns)

    def plot(
        self,
        path: StrPath | None = None,
        *,
        variables: str | Iterable[str] | None = None,
        phase: tuple[str, str] | None = None,
        log: Log = "",
    ) -> Figure:
        """Draws the run, in a notebook or in an `.svg`, `.png` or `.html` file.

        If the run was told when to record, or was long, the plot shows its rows. Otherwise the run
        is repeated, and the plot follows its steps.

        Args:
            path: Also saves the plot.
            variables: Shows only these.
            phase: Shows the second of these variables against the first.
            log: The axes that are logarithmic.
        """
        names = _arguments.names(variables)

        def draw(path: StrPath) -> None:
            picture = _arguments.picture(path, phase, log)
            assert picture is not None
            if self._replot is not None:
                self._replot(picture, names)
                return
            headings = self._headings if names is None else self._headings_of(names)
            rows = np.column_stack([self.time, *(self[name] for name, *_ in headings)])
            _native.draw(picture, self._title, headings, rows.tobytes(), self.event_times.tolist())

        return Figure(draw, path)

    def _headings_of(self, names: list[str]) -> list[tuple[str, str, str, bool]]:
        headings = []
        for name in names:
            inside = (f"{name}[", f"{name}.")
            found = [it for it in self._headings if it[0] == name or it[0].startswith(inside)]
            if not found:
                raise SettingError(f"there is no column `{name}`{self._hint(name)}")
            headings += found
        return headings


@dataclass(eq=False, repr=False)
class Runs(Table):
    """A row for each run of a sweep, in order: its factors, its final values and how it ended."""

    trajectories: Table | None
    """A row for each run and time, if the sweep has `every`."""
    notes: Sequence[str] = ()
    """Those of a typical run, and warnings of outputs that are not finite."""
    _draw: Callable[..., object] | None = None

    def plot(self, path: StrPath | None = None, *, log: Log = "") -> Figure:
        """Draws the outputs against the factors or, if the sweep has `every`, over time.

        Replications show as bands. `path` also saves the plot, and `log` names logarithmic axes.
        """
        draw = self._draw
        if draw is None:
            raise SettingError("these runs do not come from a sweep")
        return Figure(lambda path: draw(self, _arguments.picture(path, None, log)), path)
