"""Exceptions and warnings that point into the source."""

import warnings
from collections.abc import Iterable
from typing import NamedTuple

Arguments = tuple[str, str | None, tuple[str, int, int] | None, str]


class Location(NamedTuple):
    """A place in a program or a table. Lines and columns count from 1."""

    file: str
    line: int
    column: int


class Diagnostic(Exception):
    """A cause, a remedy and a place. As a string, it shows them on the source line."""

    def __init__(self, message: str, help: str | None, location: tuple[str, int, int] | None, report: str):
        # Passing all of them on lets a worker send the exception back.
        super().__init__(message, help, location, report)
        self.message = message
        self.help = help
        self.location = Location(*location) if location else None
        self._report = report

    def __str__(self) -> str:
        if self.location:
            return f"{self.message}\n{self._report}"
        return f"{self.message}\n  help: {self.help}" if self.help else self.message


class Error(Diagnostic):
    """Whatever cpbl refuses or cannot finish."""


class InputError(Error, ValueError):
    """A program, a table or an observation is wrong, unreadable or unsupported."""


class ImpossibleEvidenceError(InputError):
    """No world agrees with the evidence."""


class LimitError(Error):
    """One of the `Limits` was reached."""


class ProgramWarning(Diagnostic, UserWarning):
    """Something looks unintended in a program, or doubtful in its answers."""


def warn(diagnostics: Iterable[Arguments], depth: int = 1) -> None:
    """Attributes the warnings to the line that called the package, which is `depth` calls above this one."""
    for arguments in diagnostics:
        warnings.warn(ProgramWarning(*arguments), stacklevel=depth + 2)
