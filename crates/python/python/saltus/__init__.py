"""Simulates hybrid systems, in which differential equations and discrete events act on each other.

>>> import saltus
>>> model = saltus.loads('''
...     model Decay
...       parameter Real k = 1;
...       Real x(start = 8);
...     equation
...       der(x) = -k*x;
...     end Decay;
... ''')
>>> model.run({"k": 0.693147}, stop=3, every=1)["x"].round(3)
array([8., 4., 2., 1.])
"""

from saltus._errors import (
    Error,
    InputError,
    ModelError,
    OutputError,
    SettingError,
    SimulationError,
)
from saltus._figure import Figure
from saltus._model import Model, Settings, load, loads
from saltus._native import VERSION as __version__
from saltus._sweep import Sweep, Totals
from saltus._tables import Event, Result, Runs, Table

__all__ = [
    "Error",
    "Event",
    "Figure",
    "InputError",
    "Model",
    "ModelError",
    "OutputError",
    "Result",
    "Runs",
    "SettingError",
    "Settings",
    "SimulationError",
    "Sweep",
    "Table",
    "Totals",
    "__version__",
    "load",
    "loads",
]

# Tracebacks and pickles then use the public names, which will not change.
for _name in __all__:
    if _name != "__version__":
        globals()[_name].__module__ = __name__
