"""A program that is compiled once and then asked many times."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pickle import UnpicklingError
from typing import TYPE_CHECKING, Any

from cpbl import _native, _tables
from cpbl._answers import Answers
from cpbl._errors import Arguments, warn
from cpbl._labels import Label, row
from cpbl._optimum import Optimum, read_optimum
from cpbl._recipe import Limits, Question, Recipe, Relabellings, rebuild

if TYPE_CHECKING:
    import pandas

Path = str | os.PathLike[str]

# Raise this whenever what `__getstate__` returns changes, and keep reading the older forms.
PICKLE_FORMAT = 2
TEXT_NAME = "<program>"
TABLE_NAME = "<labels>"
DATA_NAME = "<data>"
UNLIMITED = Limits()


class Model:
    """A compiled program. It never changes, so threads may share it, and it can be pickled.

    Args:
        text: Clauses in ProbLog's language, with beta distributions as labels.
        files: More clauses. Together with `text` they form one program. Or a network or a circuit.
        labels: A table of labels that overrides the program's declarations, as a CSV file or a DataFrame.
        queries: Goals to answer besides the program's own.
        evidence: What holds for every question. It is compiled in, which makes the circuit smaller.
        likelihoods: Soft evidence: for an atom, how likely what was seen is if it holds and if it does not;
            for a network's variable, in each of its states.
        observables: Atoms, or goals with variables, that each question may give evidence on.
        prior_weight: How many observations the prior is worth.
        base_rate: The prior's mean.
        strength: How many observations each row of a Bayesian network's tables is worth.
        data: Examples to `learn` from first. With these, a network needs no numbers in its tables.
        compile: With `False`, it is compiled only once a question needs that, which `method="simulate"` does not.
        limits: Bounds on grounding and compiling.
    """

    def __init__(
        self,
        text: str = "",
        *,
        files: Path | Iterable[Path] = (),
        labels: Path | pandas.DataFrame | None = None,
        queries: str | Iterable[str] = (),
        evidence: Mapping[str, bool] | None = None,
        likelihoods: Mapping[str, Iterable[float]] | None = None,
        observables: str | Iterable[str] = (),
        prior_weight: float = 2.0,
        base_rate: float = 0.5,
        strength: float | None = None,
        data: Path | pandas.DataFrame | None = None,
        compile: bool = True,
        limits: Limits = UNLIMITED,
    ):
        if not isinstance(text, str) or (text.endswith(".pl") and os.path.isfile(text)):
            raise TypeError("the first argument is a program's text: for a file, write Model(files=path)")
        programs = [os.fspath(path) for path in ([files] if isinstance(files, str | os.PathLike) else files)]
        tables, contents = [], {}
        if text:
            programs.append(TEXT_NAME)
            contents[TEXT_NAME] = text
        if isinstance(labels, str | os.PathLike):
            tables.append(os.fspath(labels))
        elif labels is not None:
            tables.append(TABLE_NAME)
            contents[TABLE_NAME] = labels.to_csv(index="label" not in labels, index_label="label")
        recipe = Recipe(
            programs=tuple(programs),
            label_tables=tuple(tables),
            contents=tuple(contents.items()),
            queries=_goals(queries),
            evidence=_observations(evidence),
            likelihoods=_likelihoods((likelihoods or {}).items()),
            observables=_goals(observables),
            prior_weight=prior_weight,
            base_rate=base_rate,
            strength=strength,
            is_network=False,
            is_deferred=not compile,
            recursion=limits.recursion,
        )
        of_learning: list[Arguments] = []
        if data is not None:
            recipe, found = _learn(recipe, data, limits)
            of_learning = found["warnings"]
        self._compiled = _native.Model(recipe, None, limits)
        self._recipe = replace(recipe, contents=tuple(self._compiled.files()))
        self._relabellings: Relabellings = ()
        warn(of_learning + self._compiled.warnings())

    @cached_property
    def _compiled(self) -> _native.Model:
        """An unpickled model compiles when it is first used, so a scheduler that passes it on never does."""
        return rebuild(self._recipe, self._relabellings, None, UNLIMITED)

    def answer(
        self,
        evidence: Mapping[str, bool] | None = None,
        *,
        method: str = "cpb",
        level: float = 0.95,
        interval: str | None = None,
        samples: int | None = None,
        seed: int = 0,
        probe: bool = True,
        explain: bool = False,
        threshold: float | None = None,
        covariance: bool = False,
        limits: Limits = UNLIMITED,
    ) -> Answers:
        """Answers every query.

        Args:
            evidence: The values of some of the model's observables.
            method: How uncertainty is carried to the answers; any `--method` of `cpbl run`.
            level: The mass of each interval.
            interval: For `cpb`: "calibrated", the default, for quantiles of the answer itself, or "fitted" for
                those of the paper's fitted beta.
            samples: How many times the labels are drawn: by default 10,000 for `mc`, else what suits the program.
            seed: Fixes the draws of the labels.
            probe: Whether to warn where first order misleads, or where the evidence would move the labels.
            explain: Whether to find the labels that each variance comes from.
            threshold: A probability. Each answer gets the credence that it is above this.
            covariance: Whether to find the covariance of each pair of queries.
            limits: Bounds on this call.
        """
        question = Question(
            evidence=_observations(evidence),
            method=method,
            level=level,
            interval=interval,
            samples=samples,
            seed=seed,
            probe=probe,
            explain=explain,
            threshold=threshold,
            covariance=covariance,
        )
        text, warnings = self._compiled.answer(question, limits)
        warn(warnings)
        return Answers(text, level)

    def answer_cases(
        self,
        cases: pandas.DataFrame,
        *,
        method: str = "cpb",
        level: float = 0.95,
        interval: str | None = None,
        samples: int | None = None,
        seed: int = 0,
        intervals: bool = True,
        threshold: float | None = None,
        limits: Limits = UNLIMITED,
    ) -> pandas.DataFrame:
        """Answers every query for each row of evidence. The other arguments are those of `answer`.

        Args:
            cases: A column is named by an atom and holds truth values, or by a predicate of one argument
                and holds that argument. Missing cells are unobserved.
            interval: For `cpb`: "fitted", the default here, or "calibrated", which samples for each row.
                Giving either adds the column `basis`, which says how each interval was found.
            intervals: Whether to add `lower` and `upper`, which take longer than means and variances.

        Returns:
            A row for each case and query, under the case's index. An impossible case has no numbers.
        """
        question = Question(
            evidence=(),
            method=method,
            level=level,
            interval=interval,
            samples=samples,
            seed=seed,
            threshold=threshold,
        )
        compiled = rebuild(self._recipe, self._relabellings, _tables.to_csv(cases.head(0)), limits)
        has_intervals = intervals or threshold is not None
        numbers = compiled.answer_cases(_tables.to_csv(cases), question, has_intervals, limits)
        unwanted = ["lower", "upper"] * (not intervals) + ["credence"] * (threshold is None)
        # Callers who take the figures by position rely on there being no other column.
        unwanted += ["basis"] * (not intervals or interval is None)
        frame = _tables.of_cases(cases.index, compiled.queries(), numbers, has_intervals)
        return frame.drop(columns=unwanted, errors="ignore")

    def decide(
        self,
        evidence: Mapping[str, bool] | None = None,
        *,
        level: float = 0.95,
        interval: str | None = None,
        samples: int | None = None,
        seed: int = 0,
        explain: bool = False,
        limits: Limits = UNLIMITED,
    ) -> Optimum:
        """The strategy of greatest expected utility, for a program with DT-ProbLog's decisions and utilities.

        The arguments are those of `answer`, but the evidence may be on any atom. Each call compiles afresh.
        """
        return self._choose("decide", _choosing(evidence, level, interval, samples, seed, explain), limits)

    def map(
        self,
        evidence: Mapping[str, bool] | None = None,
        *,
        level: float = 0.95,
        interval: str | None = None,
        samples: int | None = None,
        seed: int = 0,
        explain: bool = False,
        limits: Limits = UNLIMITED,
    ) -> Optimum:
        """The most probable joint value of the queries, with all else summed out. See `decide`."""
        return self._choose("map", _choosing(evidence, level, interval, samples, seed, explain), limits)

    def mpe(
        self,
        evidence: Mapping[str, bool] | None = None,
        *,
        level: float = 0.95,
        interval: str | None = None,
        samples: int | None = None,
        seed: int = 0,
        explain: bool = False,
        limits: Limits = UNLIMITED,
    ) -> Optimum:
        """The most probable outcome of every choice, or state of a network's every variable. See `decide`."""
        return self._choose("mpe", _choosing(evidence, level, interval, samples, seed, explain), limits)

    def _choose(self, command: str, question: Question, limits: Limits) -> Optimum:
        recipe = self._unrelabelled(command)
        text, warnings = _native.choose(command, recipe, question, recipe.bounded(limits))
        warn(warnings, depth=2)
        return read_optimum(text)

    def relabel(self, labels: Mapping[str, Label]) -> Model:
        """The same circuits with other distributions for some named labels, which lose their covariances."""
        rows = tuple(row(name, label) for name, label in labels.items())
        model = self._of(self._recipe, (*self._relabellings, rows))
        model._compiled = self._compiled.relabel(rows)
        return model

    def learn(self, data: Path | pandas.DataFrame, *, limits: Limits = UNLIMITED) -> Learned:
        """Updates every uncertain label with examples. The queries and the evidence play no part.

        Args:
            data: A table with the columns that `answer_cases` takes, or a CSV or `.ev` file.
            limits: Bounds on this call.
        """
        recipe, found = _learn(self._unrelabelled("learn"), data, limits)
        warn(found["warnings"])
        return Learned(
            model=self._of(recipe, ()),
            text="".join(text if text.endswith("\n") else text + "\n" for _, text in found["texts"]),
            examples=found["examples"],
            log_likelihood=found["log_likelihood"],
            converged=found["converged"],
        )

    def sample(self, count: int, *, seed: int = 0, limits: Limits = UNLIMITED) -> pandas.DataFrame:
        """Independent worlds that agree with the evidence, at the labels' means, as data for `learn`."""
        recipe = self._unrelabelled("sample")
        return _tables.of_worlds(_native.sample(recipe, count, seed, recipe.bounded(limits)))

    def _unrelabelled(self, action: str) -> Recipe:
        if self._relabellings:
            raise ValueError(
                f"{action} starts from the program's text, which relabel does not change: "
                "give the new labels as Model(labels=table) instead"
            )
        return self._recipe

    @classmethod
    def _of(cls, recipe: Recipe, relabellings: Relabellings) -> Model:
        model = object.__new__(cls)
        model._recipe, model._relabellings = recipe, relabellings
        return model

    def __repr__(self) -> str:
        return f"<cpbl.Model of {', '.join(self._recipe.programs) or 'no clauses'}>"

    def __getstate__(self) -> dict[str, Any]:
        # Only built-in types, so that an old pickle does not depend on where our private classes are.
        return {"format": PICKLE_FORMAT, "recipe": asdict(self._recipe), "relabellings": self._relabellings}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] not in range(1, PICKLE_FORMAT + 1):
            raise UnpicklingError(
                f"this model was pickled in format {state['format']}, but cpbl {_native.VERSION} "
                f"reads up to format {PICKLE_FORMAT}: install the version of cpbl that wrote it"
            )
        since_format_1 = {"likelihoods": (), "is_network": False, "is_deferred": False}
        self._recipe = Recipe(**{**since_format_1, **state["recipe"]})
        self._relabellings = state["relabellings"]


@dataclass(frozen=True, kw_only=True)
class Learned:
    """A program whose labels have been updated by data."""

    model: Model
    """It has the queries, evidence and observables of the model that learned."""
    text: str = field(repr=False)
    """The program as it was written, with the new labels and the covariances between them."""
    examples: int
    log_likelihood: float
    """Of the data, at the learned labels' means."""
    converged: bool


# Pickles then name the public path.
Model.__module__ = "cpbl"


def _learn(recipe: Recipe, data: Path | pandas.DataFrame, limits: Limits) -> tuple[Recipe, _native.Learned]:
    """The recipe of the learned program, and all else that was found."""
    if isinstance(data, str | os.PathLike):
        path, given = os.fspath(data), recipe
    else:
        path = DATA_NAME
        given = replace(recipe, contents=(*recipe.contents, (path, _tables.to_csv(data))))
    found = _native.learn(given, path, recipe.bounded(limits))
    # The learned texts declare what the label tables and the strength did.
    learned = replace(
        recipe,
        programs=tuple(name for name, _ in found["texts"]),
        label_tables=(),
        contents=(*recipe.contents, *found["texts"]),
        queries=tuple(found["queries"]),
        evidence=tuple(found["evidence"]),
        likelihoods=_likelihoods(found["likelihoods"]),
        observables=tuple(found["observables"]),
        strength=None,
        is_network=found["is_network"],
    )
    return learned, found


def _choosing(
    evidence: Mapping[str, bool] | None,
    level: float,
    interval: str | None,
    samples: int | None,
    seed: int,
    explain: bool,
) -> Question:
    return Question(
        evidence=_observations(evidence),
        method="cpb",
        level=level,
        interval=interval,
        samples=samples,
        seed=seed,
        threshold=None,
        explain=explain,
    )


def _likelihoods(pairs: Iterable[tuple[str, Iterable[float]]]) -> tuple[tuple[str, tuple[float, ...]], ...]:
    return tuple((atom, tuple(map(float, weights))) for atom, weights in pairs)


def _goals(goals: str | Iterable[str]) -> tuple[str, ...]:
    return (goals,) if isinstance(goals, str) else tuple(goals)


def _observations(evidence: Mapping[str, bool] | None) -> tuple[tuple[str, bool], ...]:
    observations = () if evidence is None else tuple(evidence.items())
    for atom, value in observations:
        # `bool("false")` and `bool(nan)` are true.
        if value not in (True, False):
            raise TypeError(f"the evidence on {atom} must be True or False, not {value!r}")
    return tuple((atom, bool(value)) for atom, value in observations)
