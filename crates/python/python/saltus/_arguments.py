"""From the shapes of users' data to the plain lists that the native module takes."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from saltus._errors import SettingError

StrPath = str | os.PathLike[str]
Level = float | str
Log = Literal["", "x", "y", "xy"]
Picture = tuple[StrPath, tuple[str, str] | None, tuple[bool, bool]]
"""The file, the variables of a phase plot, and which axes are logarithmic."""
Inputs = tuple[tuple[str, list[float], list[float]], ...]
"""The name, the times and the values of each."""


def values(parameters: Mapping[str, ArrayLike] | None) -> list[tuple[str, float]]:
    """Names each element of an array, as `u[1]` or `m[1,2]`."""
    pairs = []
    for name, value in () if parameters is None else parameters.items():
        if isinstance(value, float | int):
            pairs.append((name, float(value)))
            continue
        for indices, element in np.ndenumerate(numbers(name, value)):
            subscripts = ",".join(str(index + 1) for index in indices)
            pairs.append((f"{name}[{subscripts}]" if indices else name, float(element)))
    return pairs


def numbers(name: str, value: ArrayLike) -> np.ndarray[Any, np.dtype[np.float64]]:
    try:
        return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise SettingError(f"`{name}` must be made of numbers: {error}") from None


def names(variables: str | Iterable[str] | None) -> list[str] | None:
    if variables is None:
        return None
    return [variables] if isinstance(variables, str) else list(variables)


def levels(name: str, given: Iterable[Level]) -> list[Level]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise SettingError(f"`{name}` needs a list of levels, not {given!r}")
    return [level(name, one) for one in given]


def level(name: str, given: Level) -> Level:
    try:
        return str(given) if isinstance(given, str) else float(given)
    except (TypeError, ValueError):
        raise SettingError(f"{given!r} cannot be a level of `{name}`") from None


def points(given: Any) -> tuple[list[str], list[list[Level]]]:
    """The factors and the rows of a data frame, a mapping of columns or a list of mappings."""
    if hasattr(given, "items"):
        columns = {name: levels(name, column) for name, column in given.items()}
        if len({len(column) for column in columns.values()}) > 1:
            raise SettingError("the columns of `points` differ in length")
        factors, rows = list(columns), [list(row) for row in zip(*columns.values(), strict=True)]
    else:
        given = list(given)
        if not all(isinstance(row, Mapping) and row.keys() == given[0].keys() for row in given):
            raise SettingError("each of `points` must be a dictionary with the same names")
        factors = list(given[0]) if given else []
        rows = [[level(name, row[name]) for name in factors] for row in given]
    if not rows:
        raise SettingError("`points` is empty")
    return factors, rows


def count(name: str, value: int | None) -> int | None:
    if value is not None and not 1 <= value < 2**63:
        raise SettingError(f"`{name}` must be at least 1 and below 2**63, not {value}")
    return value


def seconds(value: float | None, name: str = "timeout") -> float | None:
    if value is not None and not value > 0:
        raise SettingError(f"`{name}` must be above 0, not {value}")
    return value


def picture(path: StrPath | None, phase: tuple[str, str] | None, log: Log) -> Picture | None:
    if log not in ("", "x", "y", "xy"):
        raise SettingError(f"`log` is `x`, `y` or `xy`, not {log!r}")
    if path is None and (phase is not None or log):
        raise SettingError(f"`{'log' if log else 'phase'}` needs `plot`")
    return None if path is None else (path, phase, ("x" in log, "y" in log))


def holds(interpolation: str) -> bool:
    if interpolation not in ("linear", "hold"):
        raise SettingError(f"`interpolation` is `linear` or `hold`, not {interpolation!r}")
    return interpolation == "hold"


def inputs(given: Any, times: list[float] | None) -> Inputs:
    """The series of a mapping or a data frame. Bare values go with the `times` of the run."""
    if given is None:
        return ()
    if not hasattr(given, "items") or hasattr(given, "dtype"):
        raise SettingError('`inputs` needs the name of each input, as in {"u": series}')
    clock = given.get("time")
    return tuple(
        _series(name, series if clock is None else (clock, series), times)
        for name, series in given.items()
        if name != "time"
    )


def _series(
    name: str, given: Any, times: list[float] | None
) -> tuple[str, list[float], list[float]]:
    if hasattr(given, "index") and hasattr(given, "dtype"):
        pair = (given.index, given)
    elif isinstance(given, tuple | list) and len(given) == 2 and np.ndim(given[0]) == 1:
        pair = (given[0], given[1])
    elif np.ndim(given) == 0:
        raise SettingError(f"the input `{name}` is constant, so it goes with the parameters")
    elif times is not None:
        pair = (times, given)
    else:
        raise SettingError(f"the input `{name}` needs its times: give `(times, values)`")
    clock = pair[0] if hasattr(pair[0], "dtype") else np.asarray(pair[0])
    if clock.dtype.kind in "mM":
        raise SettingError(
            f"the times of `{name}` are dates or durations: give numbers on the model's clock, "
            "such as (index - index[0]) / pandas.Timedelta(days=1)"
        )
    instants, values = numbers(name, clock), numbers(name, pair[1])
    if instants.ndim != 1 or values.ndim != 1:
        raise SettingError(f"the input `{name}` takes one value at each time; name each element")
    return name, instants.tolist(), values.tolist()
