from collections.abc import Sequence
from typing import Final, TypedDict, final, type_check_only

from cpbl._errors import Arguments
from cpbl._labels import Row
from cpbl._recipe import Limits, Question, Recipe

__all__ = ["VERSION", "Model", "choose", "learn", "sample"]

VERSION: Final[str]

@final
class Model:
    def __new__(cls, recipe: Recipe, header: str | None, limits: Limits) -> Model: ...
    def queries(self) -> list[str]: ...
    def files(self) -> list[tuple[str, str]]: ...
    def warnings(self) -> list[Arguments]: ...
    def answer(self, question: Question, limits: Limits) -> tuple[str, list[Arguments]]: ...
    def answer_cases(self, table: str, question: Question, has_intervals: bool, limits: Limits) -> bytes: ...
    def relabel(self, labels: Sequence[Row]) -> Model: ...

@type_check_only
class Learned(TypedDict):
    texts: list[tuple[str, str]]
    queries: list[str]
    evidence: list[tuple[str, bool]]
    likelihoods: list[tuple[str, list[float]]]
    observables: list[str]
    is_network: bool
    examples: int
    log_likelihood: float
    converged: bool
    warnings: list[Arguments]

def choose(
    command: str, recipe: Recipe, question: Question, limits: Limits
) -> tuple[str, list[Arguments]]: ...
def learn(recipe: Recipe, data: str, limits: Limits) -> Learned: ...
def sample(recipe: Recipe, count: int, seed: int, limits: Limits) -> list[tuple[str, list[str]]]: ...
