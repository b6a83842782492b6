"""A limit on the arithmetic that one answer may take.

Every loop in the engine ends, but a search for limits nests four of them, and a degenerate fit can take each
to its end. Work is counted, not timed, so that every machine gives the same answer or the same refusal.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from bayes_ss.errors import DataError
from bayes_ss.notes import Note

SECOND = 3e8
"""The operations, each about one multiplication in an array, that a core does in a second."""


@dataclass
class _Allowance:
    left: float
    clause: str


_allowances: ContextVar[tuple[_Allowance, ...]] = ContextVar("allowances", default=())


@contextmanager
def limited(seconds: float, clause: str = "its search was stopped at the limit on work") -> Iterator[None]:
    """Within this, formulas refuse to run once they have done about so many seconds' work.

    They raise a `DataError` of the kind "work-limit", whose message is the clause. Limits may nest.
    """
    token = _allowances.set((*_allowances.get(), _Allowance(seconds * SECOND, clause)))
    try:
        yield
    finally:
        _allowances.reset(token)


def spend(operations: float) -> None:
    """Count work that is about to be done."""
    for allowance in _allowances.get():
        allowance.left -= operations
        if allowance.left < 0:
            raise DataError(Note(allowance.clause, "work-limit"))
