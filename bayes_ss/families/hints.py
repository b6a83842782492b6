"""What someone who names an unknown family may have meant. A near spelling is often a different tail."""

import re
from collections.abc import Sequence
from difflib import SequenceMatcher

from bayes_ss.errors import DataError
from bayes_ss.notes import Note

_ELSEWHERE = {
    "gumbel": "gumbel_r gumbel_right gumbel_max gumbel_maximum max_gumbel lev largest_extreme_value",
    "gumbel_min": "gumbel_l gumbel_left gumbel_minimum min_gumbel sev smallest_extreme_value log_weibull",
    "gev": "genextreme generalized_extreme_value weibull_max reverse_weibull",
    "weibull": "weibull_min weibull2 weibull_2p",
    "weibull3": "weibull_3p",
    "frechet": "invweibull inverse_weibull",
    "normal": "norm gauss gaussian",
    "lognormal": "lognorm lnorm",
    "loglogistic": "fisk llogis",
    "exponential": "exp expon",
    "power": "powerlaw",
    "": "extreme_value gumbel_m inverse_gamma invgamma loggamma invgauss inverse_gaussian",
}
"""Each family's names in other software. The last are near to one of ours, but ambiguous or another law."""


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def nearest_family(name: str, names: Sequence[str]) -> str | None:
    """The family with the closest of all these names, unless it is far off or another is as close."""
    meanings = {_letters(other): ours for ours, others in _ELSEWHERE.items() for other in others.split()}
    meanings |= {_letters(ours): ours for ours in names}
    scores = {known: SequenceMatcher(None, known, _letters(name)).ratio() for known in meanings}
    best = max(scores.values())
    found = {meanings[known] for known, score in scores.items() if score == best}
    return (found.pop() or None) if best > 0.7 and len(found) == 1 else None


def unknown_family(name: str, names: Sequence[str]) -> DataError:
    """The error for a name that is not among `names`."""
    meant = nearest_family(name, names)
    hint = f" Did you mean {meant!r}?" if meant else ""
    if rule := re.match("weakest|mixture", name):
        meant, hint = None, f" Name its two parts, as in '{rule[0]}_weibull_and_lognormal'."
    text = f"Unknown family {name!r}.{hint} Choose from: {', '.join(names)}."
    return DataError(Note(text, "unknown-family", name=name, nearest=meant))
