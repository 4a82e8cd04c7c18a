"""What `decide`, `map` and `mpe` find, as plain Python values."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from itertools import islice

from cpbl._answers import Influence, Interval, Precision, read_influence, read_precision
from cpbl._display import MOST_ROWS, estimate, html_table, number, text_table


@dataclass(frozen=True, kw_only=True)
class RunnerUp:
    """The second best assignment at the labels' means."""

    changes: dict[str, bool]
    """The atoms in which it differs from the best, with the values that it gives them."""
    gap: float
    """How far it is behind: in expected utility, or as the natural logarithm of the ratio of the probabilities."""
    standard_deviation: float
    """Of the gap."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Optimum:
    """The assignment that is best at the labels' means, and how sure that is. It displays as a table."""

    assignment: dict[str, bool]
    mean: float
    """The strategy's expected utility, or the assignment's probability given the evidence."""
    variance: float
    standard_deviation: float
    interval: Interval
    basis: str
    """How the interval was found: `exact`, `sampled`, `rough` or `fitted`."""
    precision: Precision | None
    """How good the interval is, if it comes from draws of the labels."""
    credence: float | None
    """The chance that no other assignment is better; `None`, with a warning, if that costs too much to find."""
    credence_error: float | None
    regret: float | None
    """For a strategy, the most that further data about the labels could be worth."""
    regret_error: float | None
    log_probability: float | None
    """For `map` and `mpe`, the natural logarithm of `mean`, which does not underflow."""
    log_interval: Interval | None
    samples: int
    """How many draws of the labels the credence and the regret come from."""
    runner_up: RunnerUp | None
    explanation: tuple[Influence, ...] | None
    """The labels that the choice hangs on, largest share first, if `explain` was asked for."""
    _json: str = field(compare=False)

    def to_json(self) -> str:
        """What the command prints with `--format json`."""
        return self._json

    def _rows(self) -> list[list[str]]:
        changes = self.runner_up.changes if self.runner_up else {}
        shown = islice(self.assignment.items(), MOST_ROWS)
        return [
            ["atom", "best", "runner-up"],
            *([it, str(value), str(changes.get(it, ""))] for it, value in shown),
        ]

    def _summary(self) -> str:
        if self.log_probability is None:
            figures = [f"expected utility {self.mean:.6g}", f"std dev {self.standard_deviation:.3g}"]
        elif self.mean > 0:
            figures = [f"probability {number(self.mean)}", f"std dev {number(self.standard_deviation)}"]
        else:
            figures = [f"log probability {self.log_probability:.6g}"]
        if self.samples and self.credence is not None:
            figures.append(
                f"credence {estimate(self.credence, self.credence_error)} from {self.samples} samples"
            )
        if self.samples and self.regret is not None:
            figures.append(f"regret {self.regret:.2g}")
        return ", ".join(figures)

    def __repr__(self) -> str:
        return f"{text_table(self._rows(), len(self.assignment), 'assignment')}\n{self._summary()}"

    def _repr_html_(self) -> str:
        return f"{html_table(self._rows(), len(self.assignment), 'assignment')}<p>{self._summary()}</p>"


def read_optimum(text: str) -> Optimum:
    fields = json.loads(text)
    value, ends, explanation = fields["value"], fields["value"]["interval"], fields.get("explanation")
    figures = ("credence", "credence_error", "regret", "regret_error", "log_probability")
    return Optimum(
        assignment=fields["assignment"],
        **{name: value[name] for name in ("mean", "variance", "standard_deviation")},
        interval=Interval(ends["lower"], ends["upper"]),
        basis=ends["basis"],
        precision=read_precision(ends) if "samples" in ends else None,
        **{name: fields.get(name) for name in figures},
        log_interval=Interval(*fields["log_interval"]) if "log_interval" in fields else None,
        samples=fields["samples"],
        runner_up=fields["runner_up"] and RunnerUp(**fields["runner_up"]),
        explanation=None if explanation is None else tuple(map(read_influence, explanation)),
        _json=text,
    )
