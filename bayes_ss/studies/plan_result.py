"""The answer of a plan."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bayes_ss.formatting import table, with_notes

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = {
    "n": ("n", ","),
    "allowed_failures": ("failures allowed", ","),
    "chance": ("chance", ".3f"),
    "chance_se": ("error", ".3f"),
    "failed": ("no bound", ","),
}


@dataclass(frozen=True, repr=False)
class Plan:
    """How many specimens to test, to show R ≥ `reliability` at the confidence `level`.

    Attributes
    ----------
    n : int or None
        The number of specimens. It is None if no size will do, and `statement` then says why.
    n_se : float or None
        Its Monte Carlo error, if it has one.
    reliability, level : float
        What is to be shown.
    chance : float
        The chance of showing it that was asked for.
    true_reliability : float or None
        R under the assumed laws. A pass/fail test can be planned with none.
    statement : str
        The answer in a sentence.
    notes : tuple of str
        What it assumes, and whatever is doubtful.
    seed : int or None
        Repeats the simulation. A pass/fail test is worked out exactly, and has none.
    """

    n: int | None
    n_se: float | None
    reliability: float
    level: float
    chance: float
    true_reliability: float | None
    statement: str
    notes: tuple[str, ...]
    seed: int | None
    _points: tuple[dict[str, float], ...]

    @property
    def curve(self) -> "pd.DataFrame":
        """The chance at each n that was tried; for a pass/fail test, at each number of failures allowed."""
        import pandas as pd

        return pd.DataFrame(list(self._points))

    def to_dict(self) -> dict[str, Any]:
        """The plan as plain values.

        Returns
        -------
        dict
            The attributes and `curve`, ready for JSON.
        """
        plain = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return plain | {"notes": list(self.notes), "curve": [dict(point) for point in self._points]}

    def __repr__(self) -> str:
        shown = {name: column for name, column in _COLUMNS.items() if name in self._points[0]}
        rows = [[format(point[name], form) for name, (_, form) in shown.items()] for point in self._points]
        header = [title for title, _ in shown.values()]
        return with_notes(f"{self.statement}\n{table([header, *rows])}", self.notes)
