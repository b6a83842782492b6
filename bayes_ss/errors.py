"""The errors and the warning that users are meant to catch."""

from collections.abc import Mapping
from typing import Any

from bayes_ss.notes import Note


class Refusal(Exception):
    """An error that explains itself. Its message may be a `Note`, whose kind and facts it then has."""

    @property
    def note(self) -> Note:
        return Note.of(self.args[0] if len(self.args) == 1 and isinstance(self.args[0], str) else str(self))

    @property
    def kind(self) -> str:
        """A short name for what went wrong, such as "no-failures"; empty if it has none."""
        return self.note.kind

    @property
    def facts(self) -> Mapping[str, Any]:
        """The values that the message speaks of, by name."""
        return self.note.facts


class DataError(Refusal, ValueError):
    """The data, or the description of a model, cannot be used as given."""


class FitError(Refusal, RuntimeError):
    """The likelihood has no usable maximum."""


class ExtrapolationWarning(UserWarning):
    """The covariates lie outside those of the data."""


def reason_of(error: Exception) -> Note:
    """Our own errors explain themselves; any other needs its type."""
    return error.note if isinstance(error, Refusal) else Note(f"{type(error).__name__}: {error}", "crash")
