"""Answers as plain Python values."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from math import inf, nan
from typing import TYPE_CHECKING, Any, NamedTuple

from cpbl._display import MOST_ROWS, estimate, html_table, interval, number, text_table
from cpbl._labels import Beta, Moments, Opinion
from cpbl._posterior import Posterior, read_posterior

if TYPE_CHECKING:
    import pandas

COLUMNS = (
    "mean",
    "variance",
    "standard_deviation",
    "lower",
    "upper",
    *Beta._fields,
    "floored",
    *Opinion._fields,
)


class Interval(NamedTuple):
    """A central credible interval for a query's probability."""

    lower: float
    upper: float


@dataclass(frozen=True, kw_only=True)
class Precision:
    """How well some draws of the labels pin an interval down."""

    samples: int
    effective_samples: float
    """How many independent draws would give as good an interval."""
    lower_error: float
    upper_error: float
    """How far each end moves from one seed to the next, as one standard deviation."""


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """How much the method `simulate` has simulated."""

    samples: int
    """Draws of the labels."""
    worlds: int
    effective_worlds: float
    """How many worlds that agree with the evidence they are worth, after rejection and weighting."""
    evidence_error: float
    """The standard error of the logarithm of the evidence's probability."""
    timed_out: bool


@dataclass(frozen=True, kw_only=True)
class Influence:
    """What one label contributes to an answer's variance. A Dirichlet is one label."""

    label: str
    file: str
    line: int
    share: float
    """Its fraction of the variance."""
    sensitivities: tuple[float, ...]
    """The derivative of the mean by each of the label's probabilities."""
    narrowing: dict[int, float]
    """The fraction of its width that the interval would lose after so many more observations of the label."""


@dataclass(frozen=True, kw_only=True)
class Answer:
    """A query's probability, as a random variable."""

    atom: str
    mean: float
    variance: float
    standard_deviation: float
    interval: Interval
    beta: Beta | None
    """The beta with this mean and variance; `None` if there is no variance."""
    floored: bool
    """Whether α and β were raised to the prior's, which makes the beta narrower than the variance says."""
    opinion: Opinion
    standard_error: Moments | None
    """How far sampling alone moves the mean and the variance, if the method samples."""
    credence: float | None
    """How sure it is that the probability is above the `threshold`, if one was given."""
    explanation: tuple[Influence, ...] | None
    """The labels that the variance comes from, largest share first, if `explain` was asked for."""
    basis: str = "fitted"
    """How the interval was found: `exact`, `sampled`, `surrogate`, `rough` or `fitted`."""
    precision: Precision | None = None
    """How good the interval is, if it comes from draws of the labels."""
    credence_error: float | None = None
    """The standard error of the credence, if it comes from draws of the labels."""
    note: str | None = None
    """Why the mean lies outside the interval, if it does."""


def read_influence(fields: Mapping[str, Any]) -> Influence:
    return Influence(
        **{name: fields[name] for name in ("label", "file", "line", "share")},
        sensitivities=tuple(fields["sensitivities"]),
        narrowing={it["observations"]: it["narrowing"] for it in fields["forecasts"]},
    )


def read_precision(fields: Mapping[str, Any]) -> Precision:
    return Precision(**{name: fields[name] for name in Precision.__annotations__})


def _read_answer(fields: Mapping[str, Any]) -> Answer:
    beta, ends = fields["beta"], fields["interval"]
    return Answer(
        atom=fields["atom"],
        mean=fields["mean"],
        variance=fields["variance"],
        standard_deviation=fields["standard_deviation"],
        interval=Interval(ends["lower"], ends["upper"]),
        beta=beta and Beta(beta["alpha"], beta["beta"]),
        floored=bool(beta and beta["floored"]),
        opinion=Opinion(**fields["opinion"]),
        standard_error=Moments(**fields["standard_error"]) if "standard_error" in fields else None,
        credence=fields.get("threshold", {}).get("credence"),
        explanation=tuple(map(read_influence, fields["explanation"])) if "explanation" in fields else None,
        basis=ends["basis"],
        precision=read_precision(ends) if "samples" in ends else None,
        credence_error=fields.get("threshold", {}).get("credence_error"),
        note=fields.get("note"),
    )


class Answers(Mapping[str, Answer]):
    """The answer to each query, by its atom. It displays as a table."""

    def __init__(self, text: str, level: float):
        fields = json.loads(text)
        self._json = text
        self._answers = {query["atom"]: _read_answer(query) for query in fields["queries"]}
        self.level = level
        self.method: str = fields["method"]
        # JSON has no number for a model count that overflows.
        probability = fields["evidence"]["probability"]
        self.evidence_probability: float = inf if probability is None else probability
        self.evidence_log_probability: float = fields["evidence"]["log_probability"]
        self.covariance: list[list[float]] | None = fields.get("covariance")
        """Between each pair of queries, in their order, if it was asked for."""
        self.posterior: Posterior | None = (
            read_posterior(fields["posterior"]) if "posterior" in fields else None
        )
        """How the evidence moved the labels, if the method is `posterior`."""
        self.simulation = Simulation(**fields["simulation"]) if "simulation" in fields else None
        """How much was simulated, if the method is `simulate`."""

    def __getitem__(self, atom: str) -> Answer:
        return self._answers[atom]

    def __iter__(self) -> Iterator[str]:
        return iter(self._answers)

    def __len__(self) -> int:
        return len(self._answers)

    def to_json(self) -> str:
        """What `cpbl run --format json` prints."""
        return self._json

    def to_pandas(self) -> pandas.DataFrame:
        """One row for each query, indexed by its atom."""
        import pandas

        def row(it: Answer) -> tuple[float, ...]:
            beta = it.beta or (nan, nan)
            return it.mean, it.variance, it.standard_deviation, *it.interval, *beta, it.floored, *it.opinion

        index = pandas.Index(list(self), name="atom")
        frame = pandas.DataFrame([row(answer) for answer in self.values()], index, list(COLUMNS))
        if any(answer.credence is not None for answer in self.values()):
            frame["credence"] = [answer.credence for answer in self.values()]
        return frame

    def _rows(self) -> list[list[str]]:
        def row(it: Answer) -> list[str]:
            errors = (it.precision.lower_error, it.precision.upper_error) if it.precision else (0.0, 0.0)
            ends = interval(it.interval, errors) + " (rough)" * (it.basis == "rough")
            mean = estimate(it.mean, it.standard_error.mean if it.standard_error else None)
            beta = f"Beta({it.beta.alpha:.3g}, {it.beta.beta:.3g})" if it.beta else ""
            return [it.atom, mean, number(it.standard_deviation), ends, beta]

        header = ["query", "mean", "std dev", f"{100 * self.level:.8g}% interval", "fitted beta"]
        return [header, *map(row, islice(self.values(), MOST_ROWS))]

    def __repr__(self) -> str:
        return text_table(self._rows(), len(self), "to_pandas()")

    def _repr_html_(self) -> str:
        return html_table(self._rows(), len(self), "to_pandas()")

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        # IPython would otherwise show any mapping as a dictionary.
        printer.text(repr(self))
