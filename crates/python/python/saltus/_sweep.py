"""Many runs, on this machine's cores or on a Dask cluster."""

from __future__ import annotations

import warnings
from contextlib import closing
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from saltus import _arguments, _cluster, _native
from saltus._arguments import Inputs, Level, Log, Picture, StrPath
from saltus._errors import SettingError
from saltus._source import Source
from saltus._tables import Columns, Runs, Table

if TYPE_CHECKING:
    from distributed import Client

# How many outputs that are not finite get a note of their own.
MOST_NOTES = 5

Batch = tuple[Columns, Columns | None]


@dataclass
class Design:
    """What varies, and what is kept."""

    grid: list[tuple[str, list[Level]]]
    hypercube: list[tuple[str, float, float]]
    samples: int | None
    replications: int | None
    variables: list[str] | None
    every: float | None
    factors: list[str] = field(default_factory=list)
    points: list[list[Level]] = field(default_factory=list)
    csv: str | None = None
    inputs: Inputs = ()
    hold: bool = False


@dataclass(frozen=True)
class Totals:
    """How many runs a table holds, how many of them failed, and how many were resumed."""

    runs: int
    failed: int
    resumed: int
    interrupted: bool = False
    """Whether the time limit passed before the last run."""
    notes: list[str] = field(default_factory=list, compare=False)
    """Those of a typical run and on the journal, and warnings of outputs that are not finite."""


class Sweep:
    """The runs that `Model.sweep` has laid out. `len` counts them.

    A run depends only on its number, so the results are the same wherever the runs are made.
    """

    def __init__(
        self,
        source: Source,
        values: list[tuple[str, float]],
        settings: dict[str, object],
        design: Design,
        study: _native.Study | None = None,
    ) -> None:
        self._source = source
        self._study = (study or source.shared()).with_inputs(design.inputs, design.hold)
        self._request = (values, settings, design)
        self._plan = self._study.plan(*self._request)

    def __reduce__(self) -> tuple[object, ...]:
        return Sweep, (self._source, *self._request)

    def __len__(self) -> int:
        return self._plan.count()

    def __repr__(self) -> str:
        return f"<Sweep of {len(self)} runs of {self._study.name()}>"

    def run(
        self,
        *,
        threads: int | None = None,
        client: Client | None = None,
        batch_size: int | None = None,
    ) -> Runs:
        """Makes all runs, with their results in memory. One that fails is a row with its error.

        Args:
            threads: How many threads to use. The default is all cores, or on Dask one for a batch.
            client: Makes the runs on this client's Dask cluster, whose workers need this package.
            batch_size: The number of runs in one task of the cluster.
        """
        threads = _checked(threads, client, batch_size)
        if client is None:
            batches = [self._fresh_plan().run(0, len(self), threads)]
        else:
            everything = range(len(self))
            batches = [*_cluster.batches(client, self, "run", (threads,), everything, batch_size)]
        runs = _joined([columns for columns, _ in batches])
        kept = [columns for _, columns in batches if columns is not None]
        trajectories = _joined(kept) if kept else None
        notes = self._plan.notes() + self._non_finite(runs, trajectories)
        return Runs(runs, None if trajectories is None else Table(trajectories), notes, self._draw)

    def write(
        self,
        path: StrPath,
        *,
        means: StrPath | None = None,
        trajectories: StrPath | None = None,
        plot: StrPath | None = None,
        log: Log = "",
        resume: bool = False,
        threads: int | None = None,
        client: Client | None = None,
        batch_size: int | None = None,
        timeout: float | None = None,
    ) -> Totals:
        """Makes all runs, and streams their results to `.csv` or `.parquet` files.

        Args:
            path: The table with a row for each run.
            means: A table of the mean of each variable, with its confidence interval.
            trajectories: A table with a row for each run and time.
            plot: Draws the sweep in an `.svg`, `.png` or `.html` file.
            log: The axes of the plot that are logarithmic.
            resume: Goes on from where the same sweep was interrupted or killed.
            threads: How many threads to use. The default is all cores, or on Dask one for a batch.
            client: Makes the runs on this client's Dask cluster. The files are written here.
            batch_size: The number of runs in one task of the cluster.
            timeout: Stops after this many seconds, with valid files from which to resume.
        """
        threads, timeout = _checked(threads, client, batch_size), _arguments.seconds(timeout)
        picture = _arguments.picture(plot, None, log)
        writer = self._fresh_plan().writer((path, means, trajectories), picture, resume, threads)
        for note in writer.notes():
            warnings.warn(note, stacklevel=2)
        if client is None:
            counts = writer.run(timeout)
        else:
            missing, arguments = range(writer.first_missing(), len(self)), (threads, writer.every())
            made = _cluster.batches(
                client, self, "encoded", arguments, missing, batch_size, timeout
            )
            try:
                with closing(made):
                    for batch in made:
                        writer.add(batch)
            finally:
                counts = writer.finish()
        return Totals(*counts, self._plan.notes() + writer.notes() + writer.warnings())

    def _fresh_plan(self) -> _native.Plan:
        # A plan that Ctrl-C has interrupted stays interrupted.
        return self._study.plan(*self._request)

    def _non_finite(self, runs: Columns, trajectories: Columns | None) -> list[str]:
        notes, succeeded = [], runs["status"] != "failed"
        for name in self._plan.output_columns():
            for table in filter(None, (trajectories, runs)):
                rows = np.flatnonzero(~np.isfinite(table[name]) & succeeded[table["run"]])
                if rows.size:
                    value, time, run = (table[key][rows[0]] for key in (name, "time", "run"))
                    what = "NaN" if np.isnan(value) else "infinite"
                    place = f"t = {time} of run {run}"
                    notes.append(f"`{name}` is {what} in the results, first at {place}")
                    break
        if (others := len(notes) - MOST_NOTES) > 0:
            notes[MOST_NOTES:] = [f"values that are not finite are recorded for {others} more"]
        return notes

    def _draw(self, runs: Runs, picture: Picture) -> None:
        outputs = self._plan.output_columns()
        numbers = np.transpose([runs[name] for name in outputs]).reshape(runs.rows, -1).tolist()
        if (table := runs.trajectories) is not None:
            rows = np.column_stack([table[name] for name in ("time", *outputs)])
            ends = np.searchsorted(table["run"], runs["run"][1:])
            for own, trajectory in zip(numbers, np.split(rows, ends), strict=True):
                own.extend(trajectory.ravel().tolist())
        self._plan.draw(picture, list(zip(runs["status"], numbers, strict=True)))


def _checked(threads: int | None, client: Client | None, batch_size: int | None) -> int | None:
    """Checks where and how the runs are to be made, and gives the number of threads."""
    if _arguments.count("batch_size", batch_size) is not None and client is None:
        raise SettingError("`batch_size` needs `client`")
    return _arguments.count("threads", threads) or (None if client is None else 1)


def _joined(parts: list[Columns]) -> Columns:
    if len(parts) == 1:
        return parts[0]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
