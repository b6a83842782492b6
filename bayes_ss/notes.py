"""A sentence for users that also carries its facts, so that no code has to read the sentence."""

from collections.abc import Mapping
from typing import Any, Self


class Note(str):
    """To users, a string. To the code, its `kind`, such as "poor-fit", and its `facts`.

    `cli` is the same sentence for the command line, where the advice names options in place of Python.
    """

    kind: str
    cli: str | None
    facts: Mapping[str, Any]

    def __new__(cls, text: str, kind: str = "", cli: str | None = None, **facts: Any) -> Self:
        note = super().__new__(cls, text)
        note.kind, note.cli, note.facts = kind, cli, facts
        return note

    @classmethod
    def of(cls, sentence: str) -> "Note":
        """The sentence itself if it is a note, and otherwise a note of no kind."""
        return sentence if isinstance(sentence, Note) else cls(sentence)

    def within(self, before: str = "", after: str = "") -> "Note":
        """The same note with words around it."""
        return Note(
            f"{before}{self}{after}", self.kind, self.cli and f"{before}{self.cli}{after}", **self.facts
        )

    def as_status(self, outcome: str) -> "Note":
        """As a cell of a table, such as "failed: ...". Its two parts are the facts `outcome` and `why`."""
        whole = self.within(f"{outcome}: ")
        return Note(whole, self.kind, whole.cli, **{**self.facts, "outcome": outcome, "why": self})

    @property
    def for_command_line(self) -> "Note":
        return Note(self.cli, self.kind, **self.facts) if self.cli else self
