"""The one rule by which a printed figure agrees with ours, differs, or cannot be checked."""

from dataclasses import dataclass
from decimal import Decimal
from math import hypot, inf, isfinite, nan
from typing import NamedTuple

from bayes_ss.replication.papers import Printed

AGREES, DIFFERS, UNCHECKED = VERDICTS = ("agrees", "differs", "cannot be checked")
ERRORS = 3
PLOTTED = "plot"
_TOO_FEW = "This run has too few replicates to tell."
RULE = (
    "A figure agrees if ours is within its tolerance: one unit in the last printed digit, plus "
    f"{ERRORS} standard errors of the Monte Carlo noise in both runs, plus any stated allowance. "
    "An inequality agrees or differs only if ours is further than that noise from its limit."
)


class Value(NamedTuple):
    """Ours, and how far chance or rounded inputs could put a correct figure from it. NaN has a `reason`."""

    value: float
    noise: float = 0.0
    reason: str = ""

    def less(self, other: "Value") -> "Value":
        return Value(self.value - other.value, hypot(self.noise, other.noise), self.reason or other.reason)


@dataclass(frozen=True)
class Comparison:
    """A printed figure beside ours. `reason` is why it differs, if that is known, or cannot be checked."""

    table: str
    row: str
    column: str
    printed: str
    ours: float
    tolerance: float
    verdict: str
    reason: str


def last_place(text: str) -> float:
    """One unit in the last digit. Half would not do, since the papers sometimes cut digits off."""
    return 10.0 ** int(Decimal(text).as_tuple().exponent)


def judge(table: str, printed: Printed, ours: Value) -> Comparison:
    query, text = printed.query, printed.text
    value, noise = (query.get("factor", 1) * x for x in ours[:2])
    tolerance, verdict, reason = nan, UNCHECKED, query.get("unchecked", "")
    if text == PLOTTED:
        reason = "The paper gives a curve and no number."
    elif not reason and not (isfinite(value) and isfinite(noise)):
        reason = ours.reason or "We have no finite value for it."
    elif not reason and text[0] in "<>":
        tolerance, margin = noise, (value - float(text[1:])) * (1 if text[0] == ">" else -1)
        if abs(margin) < noise:
            reason = _TOO_FEW
        else:
            verdict = AGREES if margin > 0 else DIFFERS
    elif not reason:
        tolerance = last_place(text) + noise + query.get("allow", 0)
        verdict = AGREES if abs(value - float(text)) <= tolerance else DIFFERS
        if verdict == AGREES and tolerance > query.get("coarsest", inf):
            verdict, reason = UNCHECKED, _TOO_FEW
    if verdict == DIFFERS:
        reason = query.get("why", "")
    return Comparison(table, printed.row, printed.column, text, value, tolerance, verdict, reason)
