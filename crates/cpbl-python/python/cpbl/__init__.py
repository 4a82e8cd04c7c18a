"""Probabilistic logic programs with error bars.

>>> import cpbl
>>> model = cpbl.Model('''
...     beta(2, 18)::burglary.  beta(2, 8)::earthquake.
...     alarm :- burglary ; earthquake.
...     query(burglary).
... ''', observables=["alarm"])
>>> burglary = model.answer({"alarm": True})["burglary"]
>>> round(burglary.mean, 4), round(burglary.variance, 4)
(0.3571, 0.0471)
"""

from cpbl import _native
from cpbl._answers import Answer, Answers, Influence, Interval, Precision, Simulation
from cpbl._errors import Error, ImpossibleEvidenceError, InputError, LimitError, Location, ProgramWarning
from cpbl._labels import Beta, Counts, Dirichlet, Label, Moments, Opinion
from cpbl._model import Learned, Model
from cpbl._optimum import Optimum, RunnerUp
from cpbl._posterior import LabelUpdate, Marginal, Posterior
from cpbl._recipe import Limits

__version__ = _native.VERSION
__all__ = [
    "Answer",
    "Answers",
    "Beta",
    "Counts",
    "Dirichlet",
    "Error",
    "ImpossibleEvidenceError",
    "Influence",
    "InputError",
    "Interval",
    "Label",
    "LabelUpdate",
    "Learned",
    "LimitError",
    "Limits",
    "Location",
    "Marginal",
    "Model",
    "Moments",
    "Opinion",
    "Optimum",
    "Posterior",
    "Precision",
    "ProgramWarning",
    "RunnerUp",
    "Simulation",
]
