"""Loading a model, and running it."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack

from numpy.typing import ArrayLike

from saltus import _arguments, _native
from saltus._arguments import Inputs, Level, Log, Picture, StrPath
from saltus._errors import OutputError, SettingError, SimulationError
from saltus._source import Source
from saltus._sweep import Design, Sweep
from saltus._tables import Event, Result, Table

if TYPE_CHECKING:
    import pandas

    Series = pandas.Series[Any] | tuple[ArrayLike, ArrayLike] | ArrayLike

# Repeating a run for its plot takes a moment at most, if its steps times its columns are fewer.
MOST_VALUES_TO_REPEAT = 10_000_000


class Settings(TypedDict, total=False):
    """How to run. What is left out comes from the model's file, and then from the defaults."""

    method: str
    start: float
    stop: float
    step: float
    max_step: float
    rtol: float
    atol: float
    quantum: float | Mapping[str, float]
    hysteresis: float
    seed: int
    join: bool
    sliding: bool
    sensitivity: str | Sequence[str]


def load(
    path: StrPath,
    *,
    library: StrPath | Iterable[StrPath] | None = None,
    model: str | None = None,
    allow_external: bool = False,
    output_folder: StrPath = "",
) -> Model:
    """Reads a Modelica file (`.mo`) or class, an FMU (`.fmu`) or an experiment (`.toml`, `.vpz`).

    `library` is one folder or several. They hold Modelica libraries, and the models that an
    experiment names by type, which are otherwise in its own folder.
    `model` is the class to run, in a Modelica file or package; by default the file's last model.
    `allow_external` lets external functions compile and load native code.
    `output_folder` is where the experiment's own views write.
    """
    folders, output = _folders(library), os.fspath(output_folder)
    return _load(Source(os.fspath(path), (), folders, output, (), model, allow_external))


def loads(
    text: str,
    format: Literal["mo", "toml", "vpz"] = "mo",
    *,
    library: StrPath | Iterable[StrPath] | None = None,
    model: str | None = None,
    allow_external: bool = False,
    output_folder: StrPath = "",
) -> Model:
    """Reads a model or an experiment from a string. Its paths start at the current folder."""
    if format not in ("mo", "toml", "vpz"):
        raise SettingError(f"the format is `mo`, `toml` or `vpz`, not `{format}`")
    path, folders, output = f"string.{format}", _folders(library), os.fspath(output_folder)
    files = ((path, text.removeprefix("\ufeff")),)
    return _load(Source(path, files, folders, output, (), model, allow_external))


def _folders(library: StrPath | Iterable[StrPath] | None) -> tuple[str, ...]:
    if isinstance(library, str | os.PathLike):
        return (os.fspath(library),)
    return tuple(os.fspath(folder) for folder in library or ())


def _load(source: Source) -> Model:
    study = source.read()
    study.describe()  # so that a mistake in the equations shows now, and not at the first run
    files = tuple((os.fspath(path), text) for path, text in study.sources())
    archives = tuple((os.fspath(path), content) for path, content in study.archives())
    return Model(replace(source, files=files, archives=archives), study)


class Model:
    """A model or an experiment, from `load` or `loads`.

    It is compiled once, and never changes, so threads can run it at the same time. A pickle holds
    all its files but those of Modelica libraries, which it finds again by their paths.
    """

    def __init__(self, source: Source, study: _native.Study | None = None) -> None:
        self._source = source
        self._study = study or source.shared()

    def __reduce__(self) -> tuple[object, ...]:
        return Model, (self._source,)

    def __repr__(self) -> str:
        return f"<Model {self.name}>"

    @property
    def name(self) -> str:
        """The name of the model or the experiment."""
        return self._study.name()

    @property
    def parameters(self) -> dict[str, str]:
        """The parameters and constants of its text models and FMUs, with their descriptions."""
        return {name: text for name, text, _, is_fixed in self._study.describe() if is_fixed}

    @property
    def variables(self) -> dict[str, str]:
        """The variables of its text models and FMUs, with their descriptions."""
        return {name: text for name, text, _, is_fixed in self._study.describe() if not is_fixed}

    @property
    def units(self) -> dict[str, str]:
        """The units of those of its parameters and variables that declare one."""
        return {name: unit for name, _, unit, _ in self._study.describe() if unit}

    def values(self, parameters: Mapping[str, ArrayLike] | None = None) -> dict[str, float]:
        """The value of each parameter and scalar constant, as its files give it.

        An array has an entry for each element, such as `c[1]`. With `parameters`, they are the
        values that a run with those would have, the ones that follow from them included.
        """
        return dict(self._study.values(_arguments.values(parameters)))

    def run(
        self,
        parameters: Mapping[str, ArrayLike] | None = None,
        *,
        inputs: Mapping[str, Series] | pandas.DataFrame | None = None,
        interpolation: Literal["linear", "hold"] = "linear",
        every: float | Literal["step", "event", "end"] | None = None,
        times: ArrayLike | None = None,
        events: bool = False,
        variables: str | Iterable[str] | None = None,
        out: StrPath | None = None,
        plot: StrPath | None = None,
        phase: tuple[str, str] | None = None,
        log: Log = "",
        views: bool = False,
        timeout: float | None = None,
        checkpoint: StrPath | None = None,
        checkpoint_at: float | None = None,
        checkpoint_every: float | None = None,
        restore: StrPath | None = None,
        **settings: Unpack[Settings],
    ) -> Result:
        """Runs once.

        Args:
            parameters: Values of parameters and constants, and start values.
            inputs: A time series for each input: a pandas Series with the times as its index,
                `(times, values)`, or values alone, one for each of `times`.
            interpolation: What the inputs do between their times.
            every: The time between rows; by default the model's `Interval`, or a 500th of the run.
                A word records at each step, around each event, or only at the end.
            times: Records at exactly these times. Unless `stop` is given, the last ends the run.
            events: Adds the rows just before and just after each event.
            variables: Records only these, such as `x`, `u[2:5]` or `Prey.X`.
            out: Also writes the rows to a `.csv` or `.parquet` file.
            plot: Draws the run in an `.svg`, `.png` or `.html` file.
            phase: Makes the plot one of the second of these variables against the first.
            log: The axes of the plot that are logarithmic.
            views: Also runs the experiment's own views, which may write files.
            timeout: Stops the run after this many seconds of wall time.
            checkpoint: Saves the run to this file if Ctrl-C or the timeout interrupts it.
            checkpoint_at: Also saves it at this time.
            checkpoint_every: Also saves it after each so many seconds of wall time.
            restore: Goes on from this checkpoint, with its settings unless others are given.

        Raises:
            InputError: Nothing was run.
            SimulationError: The run failed or timed out. The exception holds its rows so far.
            OutputError: A file could not be completed.
        """
        when: float | str | list[float] | None = every
        if times is not None:
            listed = _arguments.numbers("times", times)
            if every is not None or listed.ndim != 1 or listed.size == 0:
                raise SettingError("`times` must be a list of times, and cannot go with `every`")
            when = listed.tolist()
            settings.setdefault("stop", listed.max())
        picture = _arguments.picture(plot, phase, log)
        if out is not None and self._source.includes(Path(out)):
            raise SettingError(f"`{out}` is an input of the model")
        names, values = _arguments.names(variables), _arguments.values(parameters)
        series = _arguments.inputs(inputs, when if isinstance(when, list) else None)
        hold = _arguments.holds(interpolation)
        checkpoints = self._checkpoints(checkpoint, checkpoint_at, checkpoint_every, restore, out)
        recording = (when, bool(events), names, (out, picture, views), checkpoints)
        study = self._study.with_inputs(series, hold) if series else self._study
        outcome = study.run(values, settings, recording, _arguments.seconds(timeout))
        result = _result(outcome, self.name, timeout)
        if when is None and restore is None and result.steps * len(result) <= MOST_VALUES_TO_REPEAT:
            result._replot = functools.partial(self._plot, values, settings, series, hold, names)
        return result

    def _checkpoints(
        self,
        file: StrPath | None,
        at: float | None,
        every: float | None,
        restore: StrPath | None,
        out: StrPath | None,
    ) -> tuple[StrPath | None, float | None, float | None, StrPath | None]:
        if file is None and (at is not None or every is not None):
            raise SettingError("`checkpoint_at` and `checkpoint_every` need a `checkpoint`")
        if file is not None and self._source.includes(Path(file)):
            raise SettingError(f"`{file}` is an input of the model")
        named = {Path(path).resolve() for path in (file, restore) if path is not None}
        if out is not None and Path(out).resolve() in named:
            raise SettingError(f"`{out}` is named for the results and for a checkpoint")
        return file, at, _arguments.seconds(every, "checkpoint_every"), restore

    def _plot(
        self,
        values: list[tuple[str, float]],
        settings: Settings,
        series: Inputs,
        hold: bool,
        recorded: list[str] | None,
        picture: Picture,
        shown: list[str] | None,
    ) -> None:
        recording = ("end", False, shown or recorded, (None, picture, False), (None,) * 4)
        study = self._study.with_inputs(series, hold)
        _result(study.run(values, settings, recording, None), self.name, None)

    def sweep(
        self,
        parameters: Mapping[str, ArrayLike] | None = None,
        *,
        inputs: Mapping[str, Series] | pandas.DataFrame | None = None,
        interpolation: Literal["linear", "hold"] = "linear",
        grid: Mapping[str, Iterable[Level]] | None = None,
        points: pandas.DataFrame
        | Mapping[str, Iterable[Level]]
        | Iterable[Mapping[str, Level]]
        | StrPath
        | None = None,
        hypercube: Mapping[str, tuple[float, float]] | None = None,
        samples: int | None = None,
        replications: int | None = None,
        variables: str | Iterable[str] | None = None,
        every: float | None = None,
        **settings: Unpack[Settings],
    ) -> Sweep:
        """Lays out many runs, which `Sweep.run` or `Sweep.write` then makes.

        A factor is a parameter, a constant, a start value or a setting such as `method`. The grid,
        the points and the hypercube are crossed. With none, the experiment's own sweep runs.

        Args:
            parameters: Values that all runs share.
            inputs: Time series that all runs share, as for `run`.
            interpolation: What the inputs do between their times.
            grid: The levels of each factor, to be tried in every combination.
            points: Points one by one, as columns, as rows or as the path of a CSV file.
            hypercube: The least and the greatest level of each factor of a Latin hypercube.
            samples: The number of points of the hypercube.
            replications: How many times to run each point, each time with another seed.
            variables: Keeps only these.
            every: Also keeps each run's trajectory, with this time between rows.
        """
        if hypercube and samples is None:
            raise SettingError("`hypercube` needs `samples`")
        design = Design(
            grid=[(name, _arguments.levels(name, it)) for name, it in (grid or {}).items()],
            hypercube=[(name, low, high) for name, (low, high) in (hypercube or {}).items()],
            samples=_arguments.count("samples", samples),
            replications=_arguments.count("replications", replications),
            variables=_arguments.names(variables),
            every=every,
            inputs=_arguments.inputs(inputs, None),
            hold=_arguments.holds(interpolation),
        )
        source, study = self._source, self._study
        if isinstance(points, str | os.PathLike):
            # The file joins the model's own, so that a worker need not find it on its disk.
            design.csv = os.fspath(points)
            file = (design.csv, _native.read_text(design.csv))
            source = replace(source, files=(*source.files, file))
            study = source.shared()
        elif points is not None:
            design.factors, design.points = _arguments.points(points)
        return Sweep(source, _arguments.values(parameters), dict(settings), design, study)


def _result(outcome: dict[str, Any], title: str, timeout: float | None) -> Result:
    failure = outcome.pop("failure")
    outcome["final"] = dict(outcome["final"])
    outcome["views"] = {name: Table(columns) for name, columns in outcome["views"]}
    outcome["event_log"] = [Event(*entry) for entry in outcome["event_log"]]
    columns, headings = outcome.pop("columns"), outcome.pop("headings")
    result = Result(columns, **outcome, _title=title, _headings=headings)
    if failure is None and result.status == "interrupted":
        message = f"the time limit of {timeout} s has passed, at t = {result.end_time}"
        failure = (message, "timeout", result.end_time, "")
    if failure is None:
        return result
    message, kind, time, path = failure
    if kind == "output":
        raise OutputError(message)
    raise SimulationError(message, kind, time, path, result)
