"""The digests by which a scenario's random numbers and its saved blocks are found.

Users keep checkpoints across releases. So a digest takes values, never a class's name or text, and a setting
that a later release adds enters only where it is used. `tests/released` holds the digests of the first.
"""

import hashlib
import json
from typing import Any

import numpy as np

from bayes_ss.families.family import Family, Parameter
from bayes_ss.laws.law import Law, Side
from bayes_ss.symbolic.kernel import Array

PROBES = np.array([0.001, 0.05, 0.3, 0.5, 0.7, 0.95, 0.999])


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def behaviour(law: Side) -> Any:
    """Values of a law and of its neighbours, which tell a redefined family from its namesake."""
    if isinstance(law, float):
        return law
    points = law.ppf(PROBES)
    values, domains = [points], list[str]()
    if isinstance(law, Law):
        domains = [_domain(parameter) for parameter in law.family.params]
        nearby = np.array(law.values)[:, None] * (1 + 0.07 * np.eye(len(law.values)))
        with np.errstate(all="ignore"):
            values.append(Law(law.family, tuple(nearby)).logsf(points[:, None]).ravel())
    return [domains, rounded(np.concatenate(values))]


def family_behaviour(family: Family) -> Any:
    """The same for a family that is only fitted, at parameters somewhere within their domains."""
    inside = [max(x.low, min(0.0, x.high - 2)) for x in family.params]
    values = [x + 0.6 * min(p.high - x, 2.0) for x, p in zip(inside, family.params, strict=True)]
    with np.errstate(all="ignore"):
        return [family.name, rounded(Law(family, tuple(values)).logsf(3 * PROBES))]


def _domain(x: Parameter) -> str:
    return f"Parameter(name={x.name!r}, unit={x.unit!r}, low={x.low!r}, high={x.high!r}, closed={x.closed!r})"


def rounded(values: Array) -> list[str]:
    """To digits that do not vary from one machine to another."""
    return [f"{value:.6e}" for value in values]
