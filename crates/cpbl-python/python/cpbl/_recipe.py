"""What a model is made from. This, and not the circuit, is what a pickle holds."""

from dataclasses import dataclass, replace
from functools import lru_cache

from cpbl import _native
from cpbl._labels import Row


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Bounds on one call. Reaching one raises `LimitError`."""

    timeout: float | None = None
    """Seconds."""
    memory: int | None = None
    """Resident bytes of the whole process; by default, what the machine allows."""
    recursion: int | None = None
    """Nested calls, and answers of one recursive call; by default, four million."""


@dataclass(frozen=True, kw_only=True)
class Question:
    evidence: tuple[tuple[str, bool], ...]
    method: str
    level: float
    interval: str | None
    samples: int | None
    seed: int
    threshold: float | None
    probe: bool = False
    explain: bool = False
    covariance: bool = False


@dataclass(frozen=True, kw_only=True)
class Recipe:
    programs: tuple[str, ...]
    label_tables: tuple[str, ...]
    contents: tuple[tuple[str, str], ...]
    """The text of each file, by its path. Once a model is compiled, this has all that it read."""
    queries: tuple[str, ...]
    evidence: tuple[tuple[str, bool], ...]
    likelihoods: tuple[tuple[str, tuple[float, ...]], ...]
    observables: tuple[str, ...]
    prior_weight: float
    base_rate: float
    strength: float | None
    is_network: bool
    """Whether the programs were learned from a Bayesian network."""
    is_deferred: bool
    """Whether to compile only when a question needs circuits."""
    recursion: int | None
    """A program that needed a higher limit once needs it whenever it is grounded."""

    def bounded(self, limits: Limits) -> Limits:
        return replace(limits, recursion=limits.recursion or self.recursion)


# The arguments of each call to `relabel`, in order.
Relabellings = tuple[tuple[Row, ...], ...]


@lru_cache(maxsize=4)
def rebuild(recipe: Recipe, relabellings: Relabellings, header: str | None, limits: Limits) -> _native.Model:
    """Cached, because a worker is sent the same model and the same columns with each of its tasks."""
    if not relabellings:
        return _native.Model(recipe, header, recipe.bounded(limits))
    model = rebuild(recipe, (), header, limits)
    for labels in relabellings:
        model = model.relabel(labels)
    return model
